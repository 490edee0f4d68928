// How far a checked inverse can be trusted, and what follows from that. All are collective.
#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// Above this, a row error draws a warning, unless it may be due to pivoting and an estimate says
/// more.
inline constexpr double row_error_limit = 1e-8;
/// Above this, an estimate of the entries' relative error does.
inline constexpr double estimate_limit = 1e-6;

/// Estimates the error of the entries. Fails if a row of the positions that were `asked` for has
/// failed its check, or any row if there are none. Else it warns if digits are lost.
template <class T>
void judge(InverseState<T>& state, std::span<const std::shared_ptr<KnownPattern>> asked);

/// The same warning, for entries of the inverse that come from solves.
template <class T>
void judge_solves(const FactorState<T>& state);

/// Fails if a row or column of these positions has failed its check.
template <class T>
void require_good_lines(const InverseState<T>& state, const KnownPattern& positions);

/// The same for all rows.
template <class T>
void require_good_rows(const InverseState<T>& state);

}  // namespace starinv
