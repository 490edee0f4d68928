#pragma once

#include "sparse/columns.hpp"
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
  double largest_scale = 1;       ///< That factor itself.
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

/// What makes a factor of the diagonal blocks of a block triangular matrix one of the whole.
template <class T>
struct Coupling {
  struct Block {
    Index first = 0;  ///< Its supernodes run from here to `end`.
    Index end = 0;
    Offset entries_end = 0;  ///< Of those in its rows.
  };
  std::shared_ptr<detail::FactorState<T>> core;
  std::vector<Block> blocks;
  std::vector<Entry<T>> entries;  ///< Outside the blocks: scaled, and in the factor's numbering.
};

/// What the residual of a definite matrix's first solve has shown.
enum class Solves { untried, are_stable, need_refinement };

/// What a Factorization holds.
template <class T>
struct detail::FactorState : Blocks<T> {
  bool consumed = false;  ///< The storage has gone to an inverse.
  Determinant determinant{};
  FactorStatistics statistics{};
  std::weak_ptr<InverseState<T>> inverse{};  ///< Its last whole one, while the caller keeps that.
  InversionRecord last_answer{};
  std::shared_ptr<Coupling<T>> coupling{};  ///< With one, the storage is empty.

  mutable Solves solves = Solves::untried;

  /// Whether it lacks positions of the inverse that the analysis was asked for.
  bool is_narrow() const { return this->basis && !this->basis->complete; }
};

using detail::FactorState;

template <class T>
using SharedFactor = std::shared_ptr<FactorState<T>>;

/// Matrices of one analysis and one symmetry, whose tasks overlap. The times and counts of a shared
/// run go to the first.
template <class T>
using Batch = std::vector<SharedFactor<T>>;

}  // namespace starinv
