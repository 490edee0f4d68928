// The check of an inverse against its matrix. All functions are collective.
#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// Sets the state's row errors, and the figures of its check that follow from them.
template <class T>
void measure_errors(InverseState<T>& state);

/// The largest, relative to the terms of its row's sum. Some entry has at least this error.
template <class T>
double relative_row_error(const InverseState<T>& state);

/// Marks the own rows that are a row or a column of these positions.
template <class T>
void mark_own_rows(const Blocks<T>& state, const KnownPattern& positions, std::span<char> rows);

/// Fails if a row or column of these positions, or without them any row, is not known to be right.
template <class T>
void require_good_rows(const InverseState<T>& state, const KnownPattern* positions = nullptr);

/// The row error that rounding the entries of an exact inverse could cause.
template <class T>
double rounding_error(const InverseState<T>& state);

}  // namespace starinv
