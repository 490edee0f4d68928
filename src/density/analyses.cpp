#include "density/analyses.hpp"

#include "solver/analyze.hpp"

namespace starinv {
namespace {

/// Progress and warnings would come again for each pole, so the calculation gives its own.
Options group_options(Options options, const PoleGroups& groups) {
  options.on_progress = {};
  // A round has about 25 complex poles, each worth four real factorizations; the inertia counts and
  // further rounds add as much again. The user's number then counts the calls.
  constexpr Offset uses_a_call = 200;
  const Offset uses = options.uses * std::max<Offset>(1, uses_a_call / groups.groups());
  options.uses = static_cast<int>(std::min<Offset>(uses, std::numeric_limits<int>::max()));
  if (groups.index() > 0) {
    options.on_message = {};
    options.timeline = false;
  }
  if (!options.on_message) return options;
  options.on_message = [say = options.on_message](Severity severity, std::string_view text) {
    if (severity != Severity::warning) say(severity, text);
  };
  return options;
}

}  // namespace

std::shared_ptr<AnalysisState> Analyses::find(const Pattern& pattern,
                                              const PoleGroups& groups) const {
  for (const auto& analysis : kept_) {
    const bool known = groups.own().together([&] { return !!analysis->patterns.find(pattern); });
    if (!groups.world().any(!known)) return analysis;
  }
  return nullptr;
}

/// The first group orders for all. A priority function belongs to the supernodes that the user's
/// own ordering gives, so with one each group repeats that ordering.
std::shared_ptr<AnalysisState> Analyses::analyze(const Pattern& pattern,
                                                 const PoleGroups& groups) const {
  Options options = group_options(options_, groups);
  const auto analyze_in_group = [&](const Options& own) {
    const PatternView view = pattern;
    return groups.own().together([&] { return starinv::analyze({&view, 1}, own, groups.own()); });
  };
  std::shared_ptr<AnalysisState> state;
  if (groups.index() == 0) state = analyze_in_group(options);
  const bool repeat = options.priority == Priority::custom;
  if (state && !repeat) options.permutation = state->plan->structure().order;
  if (groups.groups() > 1) groups.world().broadcast(options.permutation);
  if (!repeat) options.ordering = Ordering::given;
  if (!state) state = analyze_in_group(options);
  groups.world().agree();
  return state;
}

}  // namespace starinv
