#pragma once

#include "analysis/analyze.hpp"
#include "state/analysis.hpp"

namespace starinv {

/// Checks the options, places the workers, and orders and lays out the patterns. Collective.
std::shared_ptr<AnalysisState> analyze(std::span<const PatternView> patterns, Options options,
                                       const Comm& comm);

// The steps that a simulated analysis shares.

/// Collective.
void validate_patterns(std::span<const PatternView> patterns, const Comm& comm);

Index default_block_size(int ranks, int threads);

AnalysisStatistics summarize(const Layout& layout, const AnalyzedStructure& analyzed);

}  // namespace starinv
