// Matrices whose last rows are constraints: see starinv/constraints.hpp. All is collective.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Factorizes matrices as their caller has given them, and heeds Options::multipliers and
/// Options::definite.
template <class T>
Batch<T> factorize_given(const std::shared_ptr<AnalysisState>& analysis,
                         std::span<const MatrixView<T>> matrices);

/// Fails unless the matrix is positive definite under its constraints. Local.
template <class T>
void require_definite(const FactorState<T>& factor, std::string_view who_needs);

/// Of a matrix that has a row for each constraint, on the ranks and workers of an analysis.
template <class T>
std::shared_ptr<FactorState<T>> factorize_aside(const Matrix<T>& matrix,
                                                const AnalysisState& beside);

}  // namespace starinv
