// Inverse iteration with a finished factor. The functions with a factor are collective.
#pragma once

#include "base/hash.hpp"
#include "state/factor.hpp"

namespace starinv {

/// Up to this order a few more solves, or a second try, take no time worth saving.
inline constexpr Index few_rows = 5'000;

/// Scattered in (-1, 2): the mean finds the smooth modes of a mesh at once, and the scatter all
/// others.
inline double start_entry(Index i) {
  return 0.5 + 1.5 * 0x1p-31 * static_cast<std::int32_t>(scramble(i));
}

/// Of the scaled matrix. Fails if it has a null vector: in a large matrix the rounding errors of
/// all earlier pivots hide a zero one.
template <class T>
double estimate_condition(const FactorState<T>& state);

/// Sets that estimate, unless the purpose or the options forgo it, and follows up its doubts.
template <class T>
void examine_condition(FactorState<T>& state, Purpose purpose);

/// Where a null pivot has shown a row, or of a general matrix a column, to depend on others.
struct NullPivot {
  Index position;  ///< In the whole factor's numbering.
  bool of_column = false;
};

/// The factor has a small pivot in the place of a null one, and so gives the null vector.
template <class T>
[[noreturn]] void fail_singular(const FactorState<T>& state, std::optional<NullPivot> pivot);

}  // namespace starinv
