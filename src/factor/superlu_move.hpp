#pragma once

#include "factor/superlu_lu.hpp"
#include "state/factor.hpp"

namespace starinv {

/// Magnitudes in the Schur complement of each column's turn, in elimination numbering.
struct PivotSizes {
  std::vector<double> pivot;
  std::vector<double> below;       ///< The largest entry of the pivot's column.
  std::vector<double> beside;      ///< And of its row.
  std::vector<Index> largest_row;  ///< Where `below` is; -1 if that is zero.
};

/// Fills the state's storage from the factors of the transpose of its matrix. Collective; every
/// rank gets the same sizes.
template <class T>
PivotSizes move_into_blocks(const SuperluFactors<T>& factors, FactorState<T>& state);

}  // namespace starinv
