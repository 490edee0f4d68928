#include "runtime/node/placement.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "base/openmp.hpp"
#include "base/scalar.hpp"
#include "runtime/node/shares.hpp"

namespace starinv {
namespace {

Processors inside(const Core& core, const Processors& binding) {
  Processors both;
  std::set_intersection(core.processors.begin(), core.processors.end(), binding.begin(),
                        binding.end(), std::back_inserter(both));
  return both;
}

Cores cores_touched(const Topology& topology, const Processors& binding) {
  Cores cores;
  for (int core = 0; core < count(topology); ++core) {
    if (!inside(topology[core], binding).empty()) cores.push_back(core);
  }
  return cores;
}

/// The cores on which each rank may run.
struct Claims {
  std::vector<Cores> allowed;
  int me = 0;
  bool all_present = true;
  bool certain = true;  ///< Whether callers in other communicators see the same division.
};

/// Absent ranks are taken to be spread evenly over the node, so a binding to a part of it holds
/// that part of all ranks. Which ones is unknown, unless the part is the whole.
Claims claims_of(const Topology& topology, const LocalRanks& ranks) {
  const Processors& binding = ranks.bindings[ranks.me];
  const Cores mine = cores_touched(topology, binding);
  const int sharers = (count(ranks.bindings) * count(mine) - 1) / count(topology) + 1;
  auto unseen = sharers - std::count(ranks.bindings.begin(), ranks.bindings.end(), binding);
  Claims claims;
  for (int rank = 0; rank < count(ranks.bindings); ++rank) {
    if (rank == ranks.me) claims.me = count(claims.allowed);
    if (!ranks.bindings[rank].empty()) {
      claims.allowed.push_back(cores_touched(topology, ranks.bindings[rank]));
      continue;
    }
    claims.all_present = false;
    if (unseen-- <= 0) continue;
    claims.allowed.push_back(mine);
    claims.certain = mine.size() == topology.size();
  }
  return claims;
}

/// As in "0-3,8".
std::string as_ranges(const std::vector<int>& values) {
  std::string text;
  for (std::size_t first = 0, last = 0; first < values.size(); first = ++last) {
    while (last + 1 < values.size() && values[last + 1] == values[last] + 1) ++last;
    text += fmt::format("{}{}", text.empty() ? "" : ",", values[first]);
    if (last > first) text += fmt::format("-{}", values[last]);
  }
  return text;
}

std::string describe(const Placement& plan) {
  const std::string where =
      plan.processors.empty() ? "unbound" : "bound to processors " + as_ranges(plan.processors);
  return fmt::format(
      "{} worker{}, {}; {} processors {}", plan.workers, plan.workers == 1 ? "" : "s", where,
      plan.oversubscribed ? "oversubscribed, on" : "the rank's share is", as_ranges(plan.share));
}

/// Speaks up if the cap or the bindings keep workers from cores that they would have used.
std::string advise(int cores, const std::vector<Cores>& shares, const Claims& claims,
                   const WorkerDemand& demand) {
  const int wanted = demand.helpers_on(cores);
  const int worker_cap = demand.cap;
  std::vector<bool> busy(cores, false);
  bool capped = false;
  for (int rank = 0; rank < count(shares); ++rank) {
    const Cores& usable = shares[rank].empty() ? claims.allowed[rank] : shares[rank];
    const int workers = std::min(wanted, count(usable));
    capped = capped || (!shares[rank].empty() && workers > worker_cap);
    const int used = shares[rank].empty() ? count(usable) : std::min(workers, worker_cap);
    for (int i = 0; i < used; ++i) busy[usable[i]] = true;
  }
  const auto used = std::count(busy.begin(), busy.end(), true);
  if (used >= std::min(Offset{cores}, Offset{wanted} * count(shares))) return {};
  int ranks = std::max(count(shares), (cores - 1) / worker_cap + 1);
  while (ranks < cores && cores % ranks != 0) ++ranks;
  return fmt::format(
      "only {} of the node's {} cores run workers, because {}; "
      "`mpirun --map-by ppr:{}:node --bind-to none` would use them all",
      used, cores,
      capped ? fmt::format("this build of StarPU allows {} CPU workers a process", worker_cap)
             : "the processes were started bound to a part of the node",
      ranks);
}

void form_team(const Topology& topology, const LocalRanks& ranks, const std::vector<Cores>& shares,
               const WorkerDemand& demand, Placement& plan) {
  plan.team = 0;
  plan.team_share.clear();
  for (int rank = 0; rank < count(shares); ++rank) {
    plan.team += demand.helpers_on(count(shares[rank]));
    for (const int core : shares[rank])
      std::ranges::copy(inside(topology[core], ranks.bindings[rank]),
                        std::back_inserter(plan.team_share));
  }
  std::ranges::sort(plan.team_share);
}

}  // namespace

Placement plan_placement(const Topology& topology, const LocalRanks& ranks,
                         const WorkerDemand& demand) {
  const Processors& binding = ranks.bindings[ranks.me];
  const Claims claims = claims_of(topology, ranks);
  const std::vector<Cores> shares = divide_cores(topology, claims.allowed);
  const Cores& mine = shares[claims.me];

  Placement plan;
  plan.cores = std::max(1, count(mine));
  plan.workers = std::min(demand.on(plan.cores), demand.cap);
  plan.oversubscribed =
      plan.workers > plan.cores || std::find(shares.begin(), shares.end(), Cores{}) != shares.end();
  // Cores that the workers leave free may serve another job, which would pick the same ones.
  const bool leaves_room = plan.workers < plan.cores;
  const bool bound =
      !plan.oversubscribed && claims.certain && !(leaves_room && ranks.bindings.size() == 1);
  for (const int core : mine) {
    const Processors usable = inside(topology[core], binding);
    if (bound) plan.processors.push_back(usable.front());
    plan.share.insert(plan.share.end(), usable.begin(), usable.end());
  }
  std::sort(plan.share.begin(), plan.share.end());
  if (mine.empty() || !claims.certain) plan.share = binding;
  plan.description = describe(plan);
  plan.team_share = plan.share;
  plan.team = demand.helpers_on(plan.cores);
  if (claims.all_present) {
    if (!mine.empty()) form_team(topology, ranks, shares, demand, plan);
    plan.advice = advise(count(topology), shares, claims, demand);
  }
  return plan;
}

Processors processors_of_worker(const Processors& processors, int workers, int worker) {
  return count(processors) == workers ? Processors{processors[worker]} : processors;
}

Placement place(int rank, const LocalRanks& ranks, const WorkerDemand& demand) {
  Placement plan = plan_placement(node_topology(), ranks, demand);
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  plan.description = fmt::format("rank {} on {}: {}", rank, host.data(), plan.description);
  if (const char* variable = variable_listing_places(); variable != nullptr && !plan.advice.empty())
    plan.advice += fmt::format(", once {} is unset", variable);
  return plan;
}

}  // namespace starinv
