// Row permutations of a general matrix. A matching gives for each row the column in whose place it
// goes, so that entry (i, matching[i]) comes to lie on the diagonal.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// The matching with the largest product of magnitudes. Refines the scaling so that its entries are
/// near 1 and no other is above 2. Collective; rank 0 does the search, and alone gets the matching.
/// Fails if there is none.
template <class T>
std::vector<Index> match_rows(const Input<T>& input, Scaling& scaling, const Comm& comm);

/// A plan for the matched matrix whose factor holds all selected entries of the inverse. It keeps
/// `order` for the columns, or finds a new one if that is empty. Collective; both lists
/// are rank 0's.
std::shared_ptr<Plan> matched_plan(AnalysisState& analysis, std::span<const Index> matching,
                                   std::span<const Index> order);

}  // namespace starinv
