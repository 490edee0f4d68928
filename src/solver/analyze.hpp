#pragma once

#include "analysis/analyze.hpp"
#include "state/analysis.hpp"

namespace starinv {

/// Those of the factors that an analysis will serve.
enum class Entries { any, decaying };

/// Checks the options, places the workers, and orders and lays out the patterns. The block size
/// and the ordering are chosen for the grid and threads of `aim`. Collective.
std::shared_ptr<AnalysisState> analyze_valid(std::span<const PatternView> patterns, Options options,
                                             const Comm& comm, const Scenario& aim = {},
                                             Entries entries = Entries::any);

/// The scenario with the grid and threads of settled options in place of its zeros. Fails if no
/// such run can be predicted.
Scenario settled(Scenario scenario, const Options& options);

// The steps that a simulated analysis shares.

/// Collective.
void validate_patterns(std::span<const PatternView> patterns, const Comm& comm);

/// `device_bytes` is the room on the smallest accelerator, or 0 if there is none.
Index default_block_size(int ranks, int threads, std::size_t device_bytes);

/// For patterns that have not been validated.
inline std::shared_ptr<AnalysisState> analyze(std::span<const PatternView> patterns,
                                              Options options, const Comm& comm,
                                              const Scenario& aim = {},
                                              Entries entries = Entries::any) {
  validate_patterns(patterns, comm);
  return analyze_valid(patterns, std::move(options), comm, aim, entries);
}

}  // namespace starinv
