#include "factor/pivoting.hpp"

namespace starinv {
namespace {

constexpr std::uint8_t null_pivot = Finding::null_row | Finding::null_column;

/// One finding for each column that has any on any rank, in the order of the columns.
std::vector<Finding> share(const Findings& findings, const Comm& comm) {
  std::vector<Finding> all = comm.gather<Finding>(findings.all());
  std::ranges::sort(all, {}, [](const Finding& f) { return std::pair(f.column, -f.largest); });
  std::vector<Finding> merged;
  for (const Finding& finding : all) {
    if (merged.empty() || merged.back().column != finding.column) merged.push_back(finding);
    Finding& sum = merged.back();
    sum.bits |= finding.bits;
    if (finding.partner >= 0 && finding.largest >= near_largest * sum.largest)
      sum.partner = std::min(sum.partner, finding.partner);
  }
  comm.broadcast(merged);
  return merged;
}

NullPivot null_pivot_of(const Finding& finding) {
  return {finding.column, (finding.bits & null_pivot) == Finding::null_column};
}

bool is_null(const Finding& finding) { return (finding.bits & null_pivot) != 0; }

/// A null pivot with nothing beyond it. Above a column that was unstable, that proves nothing.
std::optional<NullPivot> proof_of_singularity(const Structure& structure,
                                              std::span<const Finding> findings, double unstable) {
  std::vector<bool> tainted(structure.supernodes(), false);
  for (const Finding& finding : findings) {
    const Index k = structure.supernode_of[finding.column];
    if (is_null(finding) && (finding.bits & Finding::has_tail) == 0 && !tainted[k])
      return null_pivot_of(finding);
    if (!is_null(finding) && finding.largest <= unstable) continue;
    for (Index up = structure.parent[k]; up >= 0 && !tainted[up]; up = structure.parent[up])
      tainted[up] = true;
  }
  return std::nullopt;
}

}  // namespace

// Twice as far with each relapse, and all go ever further if the attempts drag on. A root takes any
// column, so the attempts always end.
Index DelayPolicy::least_target(const Structure& structure, Index k, int relapses) const {
  constexpr int patient_reviews = 10;
  const int doublings = std::min(std::max(relapses, reviews_ - patient_reviews), 30);
  for (Index levels = Index{1} << doublings; levels > 0 && structure.parent[k] >= 0; --levels)
    k = structure.parent[k];
  return k;
}

Review DelayPolicy::review(const Structure& structure, const Findings& findings, double unstable,
                           const std::function<bool()>& definite, const Comm& comm) {
  ++reviews_;
  const std::vector<Finding> bad = share(findings, comm);
  float largest = 0;
  for (const Finding& finding : bad) largest = std::max(largest, finding.largest);
  // A definite matrix is stable whatever its multipliers.
  if (std::ranges::none_of(bad, is_null) &&
      (largest <= unstable || (largest <= swamping_multiplier && definite())))
    return {};
  if (const auto proof = proof_of_singularity(structure, bad, unstable)) return {.singular = proof};
  times_delayed_.resize(structure.n(), 0);
  std::vector<Delay> delays;  // From the last column down.
  for (auto finding = bad.rbegin(); finding != bad.rend(); ++finding) {
    const Index k = structure.supernode_of[finding->column];
    Index target = least_target(structure, k, times_delayed_[structure.order[finding->column]]++);
    if (target == k) continue;
    // A column finds its pivot with its partner, wherever that goes.
    if (finding->partner >= 0) {
      const auto moved =
          std::ranges::lower_bound(delays, finding->partner, std::greater(), &Delay::column);
      const bool follows = moved != delays.end() && moved->column == finding->partner;
      target =
          std::max(target, follows ? moved->supernode : structure.supernode_of[finding->partner]);
    }
    delays.push_back({finding->column, target});
  }
  // Only values that overflowed can leave a finding that no delay answers.
  if (delays.empty()) return {.singular = null_pivot_of(bad.front())};
  return {std::move(delays)};
}

}  // namespace starinv
