#pragma once

#include "state/analysis.hpp"

namespace starinv {

/// How many poles a group works on at once, if memory allows: one for each of its workers,
/// unless fewer have enough blocks to keep them all busy.
inline int most_poles_at_once(int workers, Offset factor_nnz, Index block_size) {
  constexpr double blocks_for_a_worker = 64;
  const double blocks = 1 + static_cast<double>(factor_nnz) / block_size / block_size;
  return static_cast<int>(
      std::min(std::ceil(blocks_for_a_worker * workers / blocks), 1.0 * std::min(8, workers)));
}

/// The same, as far as memory goes beside the `reserved` bytes of this rank. Collective over the
/// world.
int poles_at_once(AnalysisState& analysis, Symmetry symmetry, double reserved, const Comm& world);

}  // namespace starinv
