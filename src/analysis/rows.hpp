#pragma once

#include "analysis/analyze.hpp"
#include "analysis/supernodes.hpp"

namespace starinv {

/// How the vertices inside a supernode are arranged. `long_runs` reorders them so that the rows of
/// its descendants form few runs.
enum class Inside { as_ordered, long_runs };

/// Finds the rows, turns vertices back into columns, and splits wide supernodes into chains.
/// Leaves Structure::index() to the caller.
Structure expand(const CompressedGraph& compressed, Partition partition, Inside inside,
                 const StructureOptions& options);

}  // namespace starinv
