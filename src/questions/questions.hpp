// What a factor answers, in the library's own order of rows. All functions are collective.
#pragma once

#include "state/inverse.hpp"

namespace starinv {

template <class T>
std::vector<T> answer_entries(const SharedFactor<T>& factor, const PatternView& positions,
                              KeepFactor keep);

/// Of this rank's columns.
template <class T>
std::vector<T> answer_diagonal(const SharedFactor<T>& factor, KeepFactor keep);

template <class T>
std::vector<T> entries_by_solves(const FactorState<T>& factor, const PatternView& positions);

/// Each by rows, one after another.
template <class T>
std::vector<T> answer_blocks(const SharedFactor<T>& factor, const ListsView& sets, KeepFactor keep);

template <class T, class U>
std::vector<U> answer_variances(const SharedFactor<T>& factor, const RowsView<U>& b,
                                KeepFactor keep);

template <class T, class U>
std::vector<U> variances_by_solves(const FactorState<T>& factor, const RowsView<U>& b);

/// For rows that were announced.
template <class T, class U>
std::vector<U> announced_variances(const InverseState<T>& inverse, const RowsView<U>& b);

/// Tr[Z Bᵀ], for a B with both triangles.
template <class T, class U>
U trace_with(const InverseState<T>& inverse, const MatrixView<U>& b);

enum class Between {
  sandwich,    ///< Z B Zᴴ
  derivative,  ///< -Z B Z
};

/// For each B.
template <class T, class U>
std::vector<std::vector<U>> answer_between(const SharedFactor<T>& factor, Between kind,
                                           std::vector<MatrixView<U>> middles,
                                           const PatternView& positions);

}  // namespace starinv
