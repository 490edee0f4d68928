// A general matrix in block triangular form, of which only the diagonal blocks are factored. It
// takes one rank, since a solve goes through the blocks one by one.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// None if few entries would lie outside the diagonal blocks.
std::optional<TriangularForm> triangular_form(const KnownPattern& known, const Matching& matching,
                                              const AnalysisState& analysis);

/// With the scaling of the whole.
template <class T>
std::shared_ptr<Input<T>> diagonal_blocks_of(const Input<T>& whole, const TriangularForm& form);

/// Turns the factor of the diagonal blocks into one of the whole matrix.
template <class T>
void couple_blocks(FactorState<T>& state, std::shared_ptr<Input<T>> whole);

/// Solves with such a factor, or with its transpose. See substitute().
template <class T>
void substitute_by_blocks(const FactorState<T>& state, Dense<T> x, Op op);

}  // namespace starinv
