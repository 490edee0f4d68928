#include "runtime/node/shares.hpp"

#include <algorithm>
#include <map>
#include <span>
#include <utility>

#include "base/scalar.hpp"

namespace starinv {
namespace {

/// Ranks with the same binding, and the cores that they have won.
struct Group {
  Cores allowed;
  std::vector<int> ranks;
  Cores cores;
};

std::vector<Group> group_by_binding(const std::vector<Cores>& allowed) {
  std::map<Cores, std::vector<int>> ranks;
  for (int rank = 0; rank < count(allowed); ++rank) ranks[allowed[rank]].push_back(rank);
  std::vector<Group> groups;
  groups.reserve(ranks.size());
  for (const auto& [binding, members] : ranks) groups.push_back({binding, members, {}});
  return groups;
}

/// Deals each core to the claimant with the fewest a rank, in one run for each claimant.
void deal(const Cores& cores, const std::vector<int>& claimants, std::vector<Group>& groups) {
  std::vector<int> won(groups.size(), 0);
  const auto wealth = [&](int g) {
    const double each = 1.0 * (count(groups[g].cores) + won[g]) / count(groups[g].ranks);
    return std::pair(each, groups[g].allowed.size());
  };
  for (int left = count(cores); left > 0; --left) {
    ++won[*std::min_element(claimants.begin(), claimants.end(),
                            [&](int a, int b) { return wealth(a) < wealth(b); })];
  }
  auto next = cores.begin();
  for (const int g : claimants) {
    groups[g].cores.insert(groups[g].cores.end(), next, next + won[g]);
    next += won[g];
  }
}

/// Settles overlapping bindings, the least contested cores first.
void settle_claims(int cores, std::vector<Group>& groups) {
  std::vector<std::vector<int>> claimants(cores);
  for (int g = 0; g < count(groups); ++g) {
    for (const int core : groups[g].allowed) claimants[core].push_back(g);
  }
  std::map<std::pair<int, std::vector<int>>, Cores> lots;
  for (int core = 0; core < cores; ++core) {
    if (!claimants[core].empty()) lots[{count(claimants[core]), claimants[core]}].push_back(core);
  }
  for (const auto& [claim, lot] : lots) deal(lot, claim.second, groups);
  for (Group& group : groups) std::sort(group.cores.begin(), group.cores.end());
}

int common_ancestors(const Core& a, const Core& b) {
  const auto differ =
      std::mismatch(a.ancestors.begin(), a.ancestors.end(), b.ancestors.begin(), b.ancestors.end());
  return static_cast<int>(differ.first - a.ancestors.begin());
}

/// How many cores and ranks go to the first of two parts.
struct Cut {
  int cores = 0;
  int ranks = 0;
};

/// The outermost boundary that leaves every rank `least` cores; among those, the fairest.
Cut best_cut(const Topology& topology, std::span<const int> cores, int ranks, int least) {
  const int size = count(cores);
  Cut best;
  std::pair<int, double> best_cost;
  for (int at = 1; at < size; ++at) {
    const int closeness = common_ancestors(topology[cores[at - 1]], topology[cores[at]]);
    for (const int left : {at * ranks / size, at * ranks / size + 1}) {
      if (left == 0 || left >= ranks) continue;
      const double smallest = std::min(1.0 * at / left, 1.0 * (size - at) / (ranks - left));
      const std::pair cost(closeness, -smallest);
      if (smallest < least || (best.ranks > 0 && cost >= best_cost)) continue;
      best = {at, left};
      best_cost = cost;
    }
  }
  return best;
}

void bisect(const Topology& topology, std::span<const int> cores, std::span<const int> ranks,
            int least, std::vector<Cores>& shares) {
  if (ranks.size() == 1) {
    shares[ranks[0]].assign(cores.begin(), cores.end());
    return;
  }
  const Cut cut = best_cut(topology, cores, count(ranks), least);
  bisect(topology, cores.first(cut.cores), ranks.first(cut.ranks), least, shares);
  bisect(topology, cores.subspan(cut.cores), ranks.subspan(cut.ranks), least, shares);
}

}  // namespace

std::vector<Cores> divide_cores(const Topology& topology, const std::vector<Cores>& allowed) {
  std::vector<Group> groups = group_by_binding(allowed);
  settle_claims(count(topology), groups);
  std::vector<Cores> shares(allowed.size());
  for (const Group& group : groups) {
    const int due = count(group.cores) / count(group.ranks);
    if (due > 0) bisect(topology, group.cores, group.ranks, due - due / 8, shares);
  }
  return shares;
}

}  // namespace starinv
