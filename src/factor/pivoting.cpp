#include "factor/pivoting.hpp"

namespace starinv {
namespace {

/// A branch that has grown by more has been joined by another.
constexpr double same_branch = 1.25;
/// From here on, a bad pivot makes those above it look bad too.
constexpr double severe_multiplier = 300;
/// If an attempt leaves this share of the severe pivots, they are no mere echoes.
constexpr double slow_fading = 0.95;
/// Echoes in more than one of so many supernodes are all over the tree.
constexpr int one_in_swamped = 50;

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

/// The columns of each supernode and all below it.
std::vector<Index> branch_sizes(const Structure& structure) {
  std::vector<Index> sizes(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    sizes[k] += structure.width(k);
    if (structure.parent[k] >= 0) sizes[structure.parent[k]] += sizes[k];
  }
  return sizes;
}

/// The supernodes whose findings may be mere echoes of those below. A few bad pivots leave the
/// Schur complements above as they will be after the delays. But a branch with about as many as it
/// has boundary, as in a half-filled lattice, swamps them, and columns that are delayed on such
/// evidence leave others without partners, until all end in the root.
std::vector<bool> find_echoes(const Structure& structure, std::span<const Index> sizes,
                              std::span<const Finding> findings,
                              const std::function<bool(const Finding&)>& severe) {
  std::vector<double> in_branch(structure.supernodes());
  for (const Finding& finding : findings)
    in_branch[structure.supernode_of[finding.column]] += severe(finding) ? 1 : 0;
  std::vector<bool> echoes(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const Index up = structure.parent[k];
    if (up < 0) continue;
    in_branch[up] += in_branch[k];
    const bool swamps = in_branch[k] >= 3 && 4 * in_branch[k] >= std::sqrt(sizes[k]);
    if (swamps || echoes[k]) echoes[up] = true;
  }
  return echoes;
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

Review DelayPolicy::review(const Plan& plan, const Findings& findings, double unstable,
                           const std::function<bool()>& definite, const Comm& comm) {
  const std::vector<Finding> bad = gather(findings, plan.stretches, comm);
  float largest = 0;
  for (const Finding& finding : bad) largest = std::max(largest, finding.largest);
  largest = comm.max(largest);
  // A definite matrix is stable whatever its multipliers.
  if (!comm.any(std::ranges::any_of(bad, is_null)) &&
      (largest <= unstable || (largest <= swamping_multiplier && definite())))
    return {.stable = true};
  Review found = comm.root() ? mend(plan.whole().structure(), bad, unstable) : Review{};
  comm.broadcast_value(found.singular);
  comm.broadcast_value(swamped_);
  return found;
}

Review DelayPolicy::mend(const Structure& structure, std::span<const Finding> bad,
                         double unstable) {
  if (const auto proof = proof_of_singularity(structure, bad, unstable)) return {.singular = proof};
  times_delayed_.resize(structure.n(), 0);
  const std::vector<Index> sizes = branch_sizes(structure);
  // Along a chain, waiting for the echoes to fade would take an attempt for each link.
  const auto severe = [&](const Finding& f) {
    return is_null(f) || f.largest > std::max(unstable, severe_multiplier);
  };
  const auto now = static_cast<double>(std::ranges::count_if(bad, severe));
  const bool fading = now < slow_fading * severe_before_[0];
  severe_before_ = {severe_before_[1], now};
  const std::vector<bool> echoes =
      fading ? find_echoes(structure, sizes, bad, severe) : std::vector<bool>();
  swamped_ = swamped_ || std::ranges::count(echoes, true) > structure.supernodes() / one_in_swamped;
  std::vector<Delay> delays;  // From the last column down.
  for (auto finding = bad.rbegin(); finding != bad.rend(); ++finding) {
    const Index k = structure.supernode_of[finding->column];
    if (!echoes.empty() && echoes[k]) continue;
    Index target =
        least_target(structure, sizes, k, times_delayed_[structure.order[finding->column]]++);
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
  return {.delays = std::move(delays)};
}

}  // namespace starinv
