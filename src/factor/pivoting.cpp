#include "factor/pivoting.hpp"

namespace starinv {
namespace {

/// A branch that has grown by more has been joined by another.
constexpr double same_branch = 1.25;

constexpr std::uint8_t null_bits = Finding::null_row | Finding::null_column;

/// One finding for each column that has any on any rank, in the order of the columns. They
/// come to rank 0, in the numbering of the whole.
std::vector<Finding> gather(const Findings& findings, const Stretches& stretches,
                            const Comm& comm) {
  std::vector<Finding> all = findings.all();
  for (Finding& finding : all) {
    finding.column = stretches.in_whole(finding.column);
    if (finding.partner >= 0) finding.partner = stretches.in_whole(finding.partner);
  }
  all = comm.gather<Finding>(all);
  std::ranges::sort(all, {}, [](const Finding& f) { return std::pair(f.column, -f.largest); });
  std::vector<Finding> merged;
  for (const Finding& finding : all) {
    if (merged.empty() || merged.back().column != finding.column) merged.push_back(finding);
    Finding& sum = merged.back();
    sum.bits |= finding.bits;
    if (finding.partner >= 0 && finding.largest >= near_largest * sum.largest)
      sum.partner = std::min(sum.partner, finding.partner);
  }
  return merged;
}

NullPivot null_pivot_of(const Finding& finding) {
  return {finding.column, (finding.bits & null_bits) == Finding::null_column};
}

bool is_null(const Finding& finding) { return (finding.bits & null_bits) != 0; }

/// Marks the supernodes above those of some findings.
template <class Counts>
std::vector<bool> above(const Structure& structure, std::span<const Index> supernode_of,
                        std::span<const Finding> findings, Counts counts) {
  std::vector<bool> marks(structure.supernodes(), false);
  for (const Finding& finding : findings) {
    if (!counts(finding)) continue;
    for (Index up = structure.parent[supernode_of[finding.column]]; up >= 0 && !marks[up];
         up = structure.parent[up])
      marks[up] = true;
  }
  return marks;
}

/// The columns of each supernode and all below it.
std::vector<Index> branch_sizes(const Structure& structure) {
  std::vector<Index> sizes(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    sizes[k] += structure.width(k);
    if (structure.parent[k] >= 0) sizes[structure.parent[k]] += sizes[k];
  }
  return sizes;
}

/// Along a chain, a column goes twice as far with each relapse. But it stops where another branch
/// of some size joins: the columns there may need it as their partner, and would all fail without
/// it.
Index least_target(const Structure& structure, std::span<const Index> sizes, Index k,
                   int relapses) {
  const double far_enough = same_branch * sizes[k];
  for (Index levels = Index{1} << std::min(relapses, 30); levels > 0 && structure.parent[k] >= 0;
       --levels) {
    k = structure.parent[k];
    if (sizes[k] >= far_enough) break;
  }
  return k;
}

}  // namespace

Review DelayPolicy::review(const Plan& plan, const Findings& findings, double tolerated,
                           std::vector<Delay>& delays, const Comm& comm) {
  const auto fails = [&](const Finding& f) { return is_null(f) || !(f.largest <= tolerated); };
  if (!comm.any(std::ranges::any_of(findings.all(), fails))) return {.stable = true};
  const std::vector<Finding> bad = gather(findings, plan.stretches, comm);
  return comm.from_root([&] { return mend(plan.whole().structure(), bad, tolerated, delays); });
}

Review DelayPolicy::mend(const Structure& structure, std::span<const Finding> bad, double tolerated,
                         std::vector<Delay>& delays) {
  std::vector<Index> supernode_of = structure.supernode_of;
  for (const Delay& delay : delays) supernode_of[delay.column] = delay.supernode;
  const auto above_any_over = [&](double limit) {
    return above(structure, supernode_of, bad,
                 [&](const Finding& f) { return is_null(f) || f.largest > limit; });
  };
  // A null pivot with nothing beyond it proves nothing above a column that was unstable.
  const std::vector<bool> tainted = above_any_over(tolerated);
  for (const Finding& finding : bad) {
    if (is_null(finding) && (finding.bits & Finding::has_tail) == 0 &&
        !tainted[supernode_of[finding.column]])
      return {.singular = null_pivot_of(finding)};
  }

  times_delayed_.resize(structure.n(), 0);
  const std::vector<Index> sizes = branch_sizes(structure);
  const std::vector<bool> blinded = above_any_over(blinding_multiplier);
  std::vector<Index> targets = supernode_of;
  const std::size_t before = delays.size();
  // From the last column down, since a column finds its pivot with its partner, wherever that goes.
  for (auto finding = bad.rbegin(); finding != bad.rend(); ++finding) {
    const Index k = supernode_of[finding->column];
    if (blinded[k] || structure.parent[k] < 0) continue;
    Index& target = targets[finding->column] =
        least_target(structure, sizes, k, times_delayed_[structure.order[finding->column]]++);
    if (finding->partner >= 0) target = std::max(target, targets[finding->partner]);
    delays.push_back({finding->column, target});
  }
  // Only values that overflowed can leave a finding that no delay answers.
  if (delays.size() == before) return {.singular = null_pivot_of(bad.front())};
  return {};
}

}  // namespace starinv
