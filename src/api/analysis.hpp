// What a real analysis and a simulated one have in common.
#pragma once

#include "analysis/analyze.hpp"
#include "layout/layout.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// Collective.
void validate_patterns(std::span<const PatternView> patterns, const Comm& comm);

Index default_block_size(int ranks, int threads);

AnalysisStatistics summarize(const Layout& layout, const AnalyzedStructure& analyzed);

}  // namespace starinv
