// What things cost. Every choice between two ways of computing goes by this model, and never by a
// clock, so that it is repeatable.
//
// The unit is a flop of one worker at the rate of large products, on real numbers. A factor's
// *entries* are those of L. The figures are rounded from runs on x86 servers: a choice needs them
// only to a factor of two.
#pragma once

#include <algorithm>
#include <cmath>

#include "analysis/structure.hpp"

namespace starinv::cost {

inline constexpr double second = 30e9;
inline constexpr double nanosecond = 1e-9 * second;

/// Reading an entry of a large matrix or factor from memory, or writing it.
inline constexpr double pass = 40;
/// For each entry, a factorization clears, loads, assembles, checks and solves once.
inline constexpr double factorization_passes = 6;
/// An inversion normalises, gathers, writes and checks.
inline constexpr double inversion_passes = 4;

/// Below this, no work is worth the search for a way to save it.
inline constexpr double negligible = 1e8;
/// Nor is the memory of so small a factor worth foreseeing.
inline constexpr Offset negligible_entries = 1 << 20;

// The phases.

inline double factorization(double flops, double entries) {
  return flops + factorization_passes * pass * entries;
}

inline double inversion(double flops, double entries) {
  return flops + inversion_passes * pass * entries;
}

/// Both, for a supernode of w columns and r rows.
inline double supernode(double w, double r) {
  const double entries = w * (w / 2 + r);
  return factorization(factor_flops(w, r), entries) + inversion(invert_flops(w, r), entries);
}

/// The inversion of a supernode inside a subtree, where small ones count: beside the arithmetic it
/// has the gather of Z(C,C), the passes over the panel, and the set-up of its products.
inline double small_inversion(double w, double r) {
  constexpr double gathered_entry = 24;
  constexpr double set_up = 12'000;
  return inversion(invert_flops(w, r), (w + r) * w) + gathered_entry * r * r + set_up;
}

/// What the growth by delays is measured in. It counts little beside the arithmetic, which is what
/// grows without bound.
inline double pivoting_work(double w, double r) { return factor_flops(w, r) + 1.5 * pass * w; }

/// Finding the terms that have decayed repays itself if they are this share of the flops.
inline constexpr double skipping = 0.15;

// Solves.

/// One way through so many entries, for a batch of right-hand sides.
inline double sweep(double entries, double columns) { return entries * (pass + 2 * columns); }

/// What a sweep spends on each row beside its entries, in such entries.
inline constexpr double entries_of_set_up = 8;

/// The right-hand sides that a question takes at once.
inline constexpr Index solve_batch = 32;

/// Checked solves with a factor of so many entries, for A of order n with `nnz` of its own.
inline double solves(double sides, double n, double entries, double nnz) {
  constexpr double passes_over_a_side = 5;
  const double read = 2 * entries + nnz;
  return std::ceil(sides / solve_batch) * sweep(read, 0) +
         sides * (2 * read + passes_over_a_side * pass * n);
}

/// A solve that is refined in double-double takes so many times as long: with the one step
/// that a well-conditioned matrix needs, and with those of a doubtful one.
inline constexpr double two_steps = 2.5;
inline constexpr double refinement = 5;

/// Before the analysis, a factor is taken to be that of a plane mesh.
inline double guessed_entries(double n) { return 4 * n * std::log2(n + 1); }

// Tasks.

/// Work that makes the overhead of its task small.
inline constexpr double worth_a_task = 150'000 * nanosecond;
/// A factorization of so much work is one task. That may spare the start of the workers too.
inline double one_task(int uses) { return (500'000 + 1'000'000.0 / uses) * nanosecond; }
/// Work that repays one more thread outside StarPU.
inline constexpr double share_of_a_helper = 40'000 * nanosecond;
/// What StarPU adds to a stage of a few tasks, and to a run, beside what a second worker saves.
inline constexpr double stage_of_tasks = 50'000 * nanosecond;
inline constexpr double run_of_tasks = 300'000 * nanosecond;

// The analysis, by the vertices and arcs of a graph. All of it is one thread's work.

inline double elimination(double vertices, double arcs) {
  return (40 * vertices + 20 * arcs) * nanosecond;
}
inline double level_sets(double vertices) { return 200 * vertices * nanosecond; }
inline double amd(double vertices, double arcs) {
  return (300 * vertices + 60 * arcs) * nanosecond;
}
/// A multilevel dissection, whose threads gain less and less.
inline double scotch(double vertices, double arcs, int threads) {
  return (200 * vertices + 40 * arcs) * nanosecond * std::log2(vertices + 1) /
         std::pow(std::max(threads, 1), 0.7);
}
/// The least that a whole one takes.
inline double analysis(double vertices, double arcs) {
  return amd(vertices, arcs) + 2 * elimination(vertices, arcs);
}

// Predictors.

/// A further position of the inverse: its part in the analysis, the maps and the extraction.
inline constexpr double position = 1'000 * nanosecond;
/// A term of a quadratic form, with the search for its entry.
inline constexpr double term = 10 * nanosecond;

}  // namespace starinv::cost
