#pragma once

#include "analysis/delay.hpp"
#include "factor/scaling.hpp"

namespace starinv {

struct Pairs {
  std::vector<Delay> delays;  ///< On rank 0.
  Index left_alone = 0;       ///< Weak rows that have no strong tie at all.
};

/// Gives each row whose scaled diagonal is below `weak` a partner to which it is strongly tied,
/// alike in both directions if the matrix is general, and sees that it is not eliminated before
/// that one. Collective; the structure is rank 0's whole one.
template <class T>
Pairs pair_weak_rows(const Input<T>& input, const Balance& balanced, double weak,
                     const Structure& structure, const Comm& comm, int threads);

}  // namespace starinv
