#pragma once

#include "state/blocks.hpp"

namespace starinv {

struct Determinant {
  double log_abs = 0;
  Complex phase = 1;
  std::optional<Inertia> inertia;
  double smallest_pivot = 0;      ///< In the scaled matrix.
  double largest_multiplier = 0;  ///< 0 if all are harmless, or if they are not known.
  double inverse_pivots = 0;      ///< The sum of their sizes.
  double spread = 1;              ///< Of the scaling: its largest factor over its least.
  double error = 0;               ///< Of the logarithm, if it was measured.
  double rate = 0;  ///< The share of an error that a step of refinement leaves, if that was.
  Index multipliers = 0;
  double gram_log_abs = 0;  ///< Of C Cᴴ, for the constraints C.

  /// That of Nᴴ A N, for an orthonormal basis N of the null space of the constraints.
  Determinant constrained() const {
    Determinant rest{log_abs - gram_log_abs, multipliers % 2 == 0 ? phase : -phase, inertia};
    rest.error = error;
    if (rest.inertia)
      rest.inertia = {inertia->positive - multipliers, inertia->negative - multipliers};
    return rest;
  }

  bool definite() const { return inertia && (inertia->positive == 0 || inertia->negative == 0); }
};

/// The stages on the paths from some supernodes to the roots.
struct Paths {
  Schedule schedule;
  double flops = 0;  ///< As for a real symmetric matrix.
};

/// What a report says of an inversion.
struct InversionRecord {
  std::shared_ptr<Plan> plan;  ///< Null if there was none.
  Symmetry symmetry{};
  std::optional<Paths> paths{};
  RunStatistics statistics{};
  Check check{};
  std::optional<Complex> trace{};
  double trace_seconds = 0;
};

/// What a Factorization holds.
template <class T>
struct detail::FactorState : Blocks<T> {
  bool consumed = false;  ///< The storage has gone to an inverse.
  Determinant determinant{};
  FactorStatistics statistics{};
  std::weak_ptr<InverseState<T>> inverse{};  ///< Its last whole one, while the caller keeps that.
  InversionRecord last_answer{};
};

using detail::FactorState;

template <class T>
using SharedFactor = std::shared_ptr<FactorState<T>>;

/// Matrices of one analysis and one symmetry, whose tasks overlap. The times and counts of a shared
/// run go to the first.
template <class T>
using Batch = std::vector<SharedFactor<T>>;

}  // namespace starinv
