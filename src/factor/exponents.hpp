// Scalings that rank 0 finds from the sizes of all entries, in powers of two.
#pragma once

#include "state/blocks.hpp"

namespace starinv {

/// -log₂ of the scaled magnitudes, transposed, all on rank 0. Collective.
template <class T>
Matrix<double> gather_costs(const Input<T>& input, const Scaling& scaling, const Comm& comm);

/// Along a chain of rows they can add up beyond the range of the scalars.
bool are_moderate(std::span<const double> exponents);

/// Multiplies factors on the lines by these powers of two. Collective.
void scale_by_exponents(std::span<const double> on_root, const Lines& lines,
                        std::vector<double>& factors);

}  // namespace starinv
