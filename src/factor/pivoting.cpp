#include "factor/pivoting.hpp"

#include "factor/factorize.hpp"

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

[[noreturn]] void fail_singular_at(const Plan& plan, const Finding& finding) {
  if ((finding.bits & null_pivot) == Finding::null_column)
    fail_singular_column(plan.structure().order[finding.column]);
  const auto rows = plan.row_positions();
  fail_singular(static_cast<Index>(std::ranges::find(rows, finding.column) - rows.begin()));
}

/// Fails on a null pivot with nothing beyond it. Above a column that was unstable, that proves
/// nothing.
void require_regular(const Plan& plan, std::span<const Finding> findings, double unstable) {
  const Structure& structure = plan.structure();
  std::vector<bool> tainted(structure.supernodes(), false);
  for (const Finding& finding : findings) {
    const Index k = structure.supernode_of[finding.column];
    const bool null = (finding.bits & null_pivot) != 0;
    if (null && (finding.bits & Finding::has_tail) == 0 && !tainted[k])
      fail_singular_at(plan, finding);
    if (!null && finding.largest <= unstable) continue;
    for (Index up = structure.parent[k]; up >= 0 && !tainted[up]; up = structure.parent[up])
      tainted[up] = true;
  }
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

std::vector<Delay> DelayPolicy::review(const Plan& plan, const Findings& findings, double unstable,
                                       const std::function<bool()>& definite, const Comm& comm) {
  ++reviews_;
  const Structure& structure = plan.structure();
  const std::vector<Finding> bad = share(findings, comm);
  const auto is_null = [](const Finding& f) { return (f.bits & null_pivot) != 0; };
  float largest = 0;
  for (const Finding& finding : bad) largest = std::max(largest, finding.largest);
  // A definite matrix is stable whatever its multipliers.
  if (std::ranges::none_of(bad, is_null) &&
      (largest <= unstable || (largest <= swamping_multiplier && definite())))
    return {};
  require_regular(plan, bad, unstable);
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
  if (delays.empty()) fail_singular_at(plan, bad.front());
  return delays;
}

}  // namespace starinv
