#pragma once

#include <span>
#include <vector>

#include "analysis/structure.hpp"

namespace starinv {

struct Delay {
  Index column;     ///< In the old elimination numbering.
  Index supernode;  ///< A proper ancestor of the column's own.
};

/// Moves each column to the end of that supernode, which may outgrow the block size, and makes it a
/// row of the supernodes on the way. Supernodes left empty vanish. A column that is listed more
/// than once goes to the highest of its supernodes.
Structure delay_columns(const Structure& old, std::span<const Delay> delays, int threads = 1);

/// The delays that join chains of supernodes with nearly the same rows, such as the blocks of one
/// separator, into supernodes of at most this width.
std::vector<Delay> joining_delays(const Structure& structure, Index most_width);

}  // namespace starinv
