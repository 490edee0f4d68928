#include "density/analyses.hpp"

#include "solver/analyze.hpp"

namespace starinv {
namespace {

/// Progress and warnings would come again for each pole, so the calculation gives its own.
Options group_options(Options options, const PoleGroups& groups) {
  options.on_progress = {};
  options.uses = uses_of_a_group(options.uses, groups.groups());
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

// A round has 8 to 25 complex poles, each worth four real factorizations, of which about half is
// skipped.
int uses_of_a_group(int calls, int groups) {
  constexpr Offset uses_a_call = 40;
  const Offset uses = calls * std::max<Offset>(1, uses_a_call / groups);
  return static_cast<int>(std::min<Offset>(uses, std::numeric_limits<int>::max()));
}

std::shared_ptr<AnalysisState> Analyses::find(const Pattern& pattern,
                                              const PoleGroups& groups) const {
  for (const auto& analysis : kept_) {
    const bool known = groups.own().together([&] {
      const auto found = analysis->patterns.find(pattern);
      return found && found->analysed;
    });
    if (!groups.team().any(!known)) return analysis;
  }
  return nullptr;
}

/// The first group orders for all. A function of the user belongs to the supernodes that their
/// own ordering gives, so with one each group repeats that ordering.
std::shared_ptr<AnalysisState> Analyses::analyze(const Pattern& pattern,
                                                 const PoleGroups& groups) const {
  Options options = group_options(options_, groups);
  const auto analyze_in_group = [&](const Options& own) {
    const PatternView view = pattern;
    return groups.own().together([&] {
      return starinv::analyze({&view, 1}, own, groups.own(), {}, Entries::decaying);
    });
  };
  std::shared_ptr<AnalysisState> state;
  if (groups.index() == 0) state = analyze_in_group(options);
  const bool repeat = options.priority == Priority::custom ||
                      options.factor_priority == Priority::custom ||
                      options.mapping == Mapping::custom;
  if (state && !repeat && groups.own().root())
    options.permutation = state->plan()->whole().structure().order;
  if (groups.groups() > 1) groups.team().broadcast(options.permutation);
  if (!repeat) options.ordering = Ordering::given;
  if (!state) state = analyze_in_group(options);
  groups.team().agree();
  return state;
}

}  // namespace starinv
