#pragma once

#include "state/analysis.hpp"

namespace starinv {

/// How many poles a group works on at once: one for each of its workers, as far as memory goes
/// beside the `reserved` bytes of this rank. Collective over the world.
int poles_at_once(AnalysisState& analysis, Symmetry symmetry, double reserved, const Comm& world);

}  // namespace starinv
