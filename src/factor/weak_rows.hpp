#pragma once

#include "analysis/delay.hpp"
#include "factor/scaling.hpp"

namespace starinv {

/// Gives each row whose scaled `diagonal` is below `weak` a partner to which it is strongly tied,
/// alike in both directions if the matrix is general, and sees that it is not eliminated before
/// that one. Collective; the structure and the delays are rank 0's.
template <class T>
std::vector<Delay> pair_weak_rows(const Input<T>& input, std::span<const double> diagonal,
                                  double weak, const Structure& structure, const Comm& comm,
                                  int threads);

}  // namespace starinv
