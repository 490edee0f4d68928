#pragma once

#include "analysis/phases.hpp"
#include "analysis/structure.hpp"
#include "base/comm.hpp"
#include "base/parallel.hpp"
#include "starinv/options.hpp"

namespace starinv {

struct StructureOptions {
  Ordering ordering = Ordering::automatic;
  std::span<const Index> permutation;  ///< For Ordering::given, on rank 0.
  Index block_size = 256;              ///< No supernode is wider.
  int threads = 1;                     ///< Scotch's. Their number changes its result.
  int workers = 1;                     ///< That will share the numerical work, on all ranks.
  bool relax = true;                   ///< False keeps the supernodes free of padding.
  Index unknowns = 1;                  ///< Each position stands for a dense block of this order.
  int uses = 1;                        ///< The factorizations that it will serve.
  int team = 1;         ///< The threads of all other steps, whose results do not depend on it.
  bool decays = false;  ///< The products may skip what has decayed with distance.
};

/// From options whose grid, threads and block size have been settled.
inline StructureOptions structure_options(const Options& options) {
  return {.ordering = options.ordering,
          .permutation = options.permutation,
          .block_size = options.block_size,
          .threads = options.threads,
          .workers = options.grid.rows * options.grid.columns * options.threads,
          .uses = options.uses,
          .team = std::min(options.threads, available_processors())};
}

struct AnalyzedStructure {
  Structure structure;                      ///< Empty except on rank 0.
  Ordering ordering = Ordering::automatic;  ///< The one that was used.
  Offset nnz = 0;                           ///< Of the union, its transpose and the diagonal.
  bool has_dense_rows = false;
  AnalysisPhases phases;  ///< As this rank has measured them.
};

/// Orders the union of the patterns and their transposes, and finds its supernodes. Collective.
/// The patterns are valid and of one order; those of different ranks may overlap.
AnalyzedStructure analyze_structure(std::span<const PatternView> patterns,
                                    const StructureOptions& options, const Comm& comm);

}  // namespace starinv
