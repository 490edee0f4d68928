#pragma once

#include "state/analysis.hpp"

namespace starinv {

/// How many poles a group works on at once, if memory allows: one for each of its workers.
inline int most_poles_at_once(int workers) { return std::min(8, workers); }

/// The same, as far as memory goes beside the `reserved` bytes of this rank. Collective over the
/// world.
int poles_at_once(AnalysisState& analysis, Symmetry symmetry, double reserved, const Comm& world);

}  // namespace starinv
