// Patterns for the tests of the analysis, and the oracle that its structures are held against.
#pragma once

#include <array>
#include <random>

#include "analysis/analyze.hpp"

namespace starinv::test {

using Positions = std::vector<std::pair<Index, Index>>;  // Row and column.
using Indices = std::vector<Index>;

inline constexpr std::array computed_orderings{
    Ordering::automatic, Ordering::scotch,  Ordering::ptscotch, Ordering::metis,
    Ordering::amd,       Ordering::natural, Ordering::levels};

Index below(Index end, std::mt19937& random);

/// This rank's even share of the columns, with the rows in the order given.
Pattern share_of(Index n, const Positions& positions);

/// With the structure on all ranks.
AnalyzedStructure analyze(const PatternView& pattern, const StructureOptions& options);
AnalyzedStructure analyze(std::span<const PatternView> patterns, const StructureOptions& options);

/// Random nodes of 1 to 3 scattered columns each, in both triangles, with duplicates.
Positions random_positions(Index n, std::mt19937& random);

Positions grid(Index side, int dimensions);

/// The oracle: Gaussian elimination on a dense table. Gives the rows below each diagonal entry.
std::vector<Indices> dense_fill(const Positions& positions, std::span<const Index> order);

/// The columns of supernode k from `from` on, and its rows.
Indices front(const Structure& s, Index k, Index from);

void expect_invariants(const Structure& s, Index n, Index widest);

void expect_fill(const Structure& s, const Positions& positions, bool exact);

}  // namespace starinv::test
