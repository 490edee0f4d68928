#pragma once

#include "factor/state.hpp"

namespace starinv {

/// Takes a copy of the matrix, and factors it as the options say. Collective.
template <class T>
std::shared_ptr<FactorState<T>> factorize(const std::shared_ptr<AnalysisState>& analysis,
                                          const MatrixView<T>& a);

/// Each factorizer sets the state's scaling, plan, storage and this rank's statistics.
template <class T>
void factor_by_ldlt(FactorState<T>& state);
template <class T>
void factor_by_superlu(FactorState<T>& state);

/// From the pivot blocks of a finished factor.
template <class T>
Determinant determinant_of(const FactorState<T>& state);

/// `row` is in the user's numbering, or -1 if unknown.
[[noreturn]] void fail_singular(Index row);
[[noreturn]] void fail_singular_column(Index column);

}  // namespace starinv
