#pragma once

#include "state/factor.hpp"

namespace starinv {

/// A copy of a matrix as that factorizer takes it, with no scaling yet. An array that holds the
/// matrix's values may be given up to spare the copy. Collective.
template <class T>
std::shared_ptr<Input<T>> take_input(AnalysisState& analysis, MatrixView<T> a, Factorizer asked,
                                     RecycledArray<T> given_up = {});

/// Takes the matrices in that way, and factors them as the options say. Terms of the scaled
/// matrices that are at most `negligible` may be left out, here and in an inversion. Collective.
template <class T>
Batch<T> factorize_all(const std::shared_ptr<AnalysisState>& analysis,
                       std::span<const MatrixView<T>> matrices, Purpose purpose,
                       std::span<RecycledArray<T>> given_up = {}, double negligible = 0);

template <class T>
std::shared_ptr<FactorState<T>> factorize(const std::shared_ptr<AnalysisState>& analysis,
                                          const MatrixView<T>& a,
                                          Purpose purpose = Purpose::inverse,
                                          RecycledArray<T> given_up = {}, double negligible = 0) {
  return factorize_all<T>(analysis, {&a, 1}, purpose, {&given_up, 1}, negligible)[0];
}

/// The matrix of a narrow factor, factored again on a basis that holds more of its inverse.
template <class T>
SharedFactor<T> widened(const FactorState<T>& narrow, const std::shared_ptr<Basis>& basis);

/// Each factorizer sets the state's scaling, plan, storage and this rank's statistics. This one,
/// which is LU for a general matrix and else LDLᵀ, also sets the determinant.
template <class T>
void factor_by_tasks(const Batch<T>& batch, Purpose purpose);
template <class T>
void factor_by_superlu(FactorState<T>& state);

/// From the pivot blocks of a finished factor.
template <class T>
Determinant determinant_of(const FactorState<T>& state);

}  // namespace starinv
