#pragma once

#include "density/pencil.hpp"

namespace starinv {

/// The factorizations that a group's analysis will serve in this many calls.
int uses_of_a_group(int calls, int groups);

/// A group's analyses: one for each pattern among the k-points. Collective over the team.
class Analyses {
 public:
  explicit Analyses(Options options) : options_(std::move(options)) {}

  const Options& options() const { return options_; }

  /// Sets each pencil's analysis, and forgets those that none uses. Returns how many are new.
  template <class T>
  int serve(std::vector<Pencil<T>>& pencils, const PoleGroups& groups) {
    int fresh = 0;
    for (Pencil<T>& pencil : pencils) pencil.analysis = find(pencil.lower.pattern, groups);
    std::erase_if(kept_, [](const auto& analysis) { return analysis.use_count() == 1; });
    for (Pencil<T>& pencil : pencils) {
      if (!pencil.analysis) pencil.analysis = find(pencil.lower.pattern, groups);
      if (pencil.analysis) continue;
      pencil.analysis = kept_.emplace_back(analyze(pencil.lower.pattern, groups));
      ++fresh;
    }
    return fresh;
  }

 private:
  std::shared_ptr<AnalysisState> find(const Pattern& pattern, const PoleGroups& groups) const;
  std::shared_ptr<AnalysisState> analyze(const Pattern& pattern, const PoleGroups& groups) const;

  Options options_;
  std::vector<std::shared_ptr<AnalysisState>> kept_;
};

}  // namespace starinv
