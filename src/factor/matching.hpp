// Row permutations of a general matrix. A matching gives for each row the column in whose place it
// goes, so that entry (i, matching[i]) comes to lie on the diagonal.
#pragma once

#include "state/factor.hpp"

namespace starinv {

struct Matched {
  std::vector<Index> columns;  ///< On rank 0.
  /// Its mirror image is lighter. Otherwise pairs of rows make pivots, and delays find them.
  bool one_sided = false;
};

/// The matching with the largest product of magnitudes. Refines the scaling so that its entries are
/// near 1 and no other is above 2. Collective; rank 0 does the search. Fails if there is none.
template <class T>
Matched match_rows(const Input<T>& input, Scaling& scaling, const Comm& comm);

}  // namespace starinv
