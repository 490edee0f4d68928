#include "runtime/node/placement.hpp"

#include <algorithm>
#include <random>
#include <set>
#include <thread>

#include "support/world.hpp"

namespace starinv::test {
namespace {

constexpr int no_cap = 1 << 20;

// Core c has processors 2c and 2c + 1.
const char* const two_sockets = "pack:2 [numa] l3:8 core:8 pu:2";
const char* const eight_domains = "pack:2 group:4 [numa] l3:2 core:6 pu:1";

Processors run_of(int first, int length, int step = 1) {
  Processors run(length);
  for (int i = 0; i < length; ++i) run[i] = first + i * step;
  return run;
}

std::vector<Placement> plans(const char* node, const std::vector<Processors>& bindings,
                             int threads = 0, int cap = no_cap) {
  const Topology topology = synthetic_topology(node);
  std::vector<Placement> all(bindings.size());
  for (int me = 0; me < count(all); ++me) {
    if (!bindings[me].empty())
      all[me] = plan_placement(topology, {bindings, me}, {.requested = threads, .cap = cap});
  }
  return all;
}

std::vector<Processors> alike(int ranks, const Processors& binding) {
  return std::vector<Processors>(ranks, binding);
}

std::vector<int> workers_of(const std::vector<Placement>& all) {
  std::vector<int> workers;
  workers.reserve(all.size());
  for (const Placement& plan : all) workers.push_back(plan.workers);
  return workers;
}

bool says(const std::string& text, const char* words) {
  return text.find(words) != std::string::npos;
}

}  // namespace

TEST(Placement, TwoRanksTakeASocketEachWithOneWorkerACore) {
  const auto all = plans(two_sockets, alike(2, run_of(0, 256)));
  EXPECT_EQ(all[0].processors, run_of(0, 64, 2));
  EXPECT_EQ(all[1].processors, run_of(128, 64, 2));
  EXPECT_EQ(all[1].share, run_of(128, 128));
  EXPECT_EQ(all[0].advice, "");
}

TEST(Placement, ATeamHasTheCoresOfTheRanksThatTakePart) {
  const std::vector<Processors> halves{run_of(0, 128), run_of(128, 128)};
  const Placement capped = plans(two_sockets, halves, 0, 4)[0];
  EXPECT_EQ(capped.team, 128);
  EXPECT_EQ(capped.team_share, run_of(0, 256));
  EXPECT_EQ(plans(two_sockets, halves, 3)[0].team, 6);
  EXPECT_EQ(plans("core:2 pu:1", alike(5, run_of(0, 2)))[0].team, 1);
  const Placement alone = plans(two_sockets, {halves[0], {}})[0];
  EXPECT_EQ(alone.team, 64);
  EXPECT_EQ(alone.team_share, halves[0]);
}

TEST(Placement, SiblingsNumberedFarApartStayInOneShare) {
  const auto all = plans("pack:2 core:2 pu:2(indexes=0,4,1,5,2,6,3,7)", alike(2, run_of(0, 8)));
  EXPECT_EQ(all[1].description,
            "2 workers, bound to processors 2-3; the rank's share is processors 2-3,6-7");
}

TEST(Placement, SharesStayInsideNumaDomains) {
  for (const int ranks : {8, 16, 24, 40}) {
    for (const Placement& plan : plans(eight_domains, alike(ranks, run_of(0, 96)))) {
      EXPECT_EQ(plan.share.front() / 12, plan.share.back() / 12) << ranks << " ranks";
    }
  }
}

TEST(Placement, AnUnevenDivisionEndsAtCaches) {
  EXPECT_EQ(workers_of(plans(two_sockets, alike(3, run_of(0, 256)))),
            (std::vector<int>{40, 40, 48}));
}

TEST(Placement, EveryRankCountDividesAllCoresFairly) {
  for (int ranks = 1; ranks <= 96; ranks += 1 + ranks / 12) {
    std::vector<int> used;
    for (const Placement& plan : plans(eight_domains, alike(ranks, run_of(0, 96)))) {
      EXPECT_GE(8 * plan.workers, 7 * (96 / ranks));
      used.insert(used.end(), plan.processors.begin(), plan.processors.end());
    }
    EXPECT_EQ(used, run_of(0, 96)) << ranks << " ranks";
  }
}

TEST(Placement, ARestrictedCpusetIsSplitAtTheSocket) {
  const auto all = plans(two_sockets, alike(2, run_of(113, 17, 2)));
  EXPECT_EQ(all[0].processors, run_of(113, 8, 2));
  EXPECT_EQ(all[1].processors, run_of(129, 9, 2));
}

TEST(Placement, RanksDealtRoundTheSocketsShareTheirOwn) {
  const auto all = plans(two_sockets, {run_of(0, 128), run_of(128, 128), run_of(0, 128)});
  EXPECT_EQ(workers_of(all), (std::vector<int>{32, 64, 32}));
  EXPECT_EQ(all[2].share, run_of(64, 64));
}

TEST(Placement, OverlappingBindingsGiveDisjointSharesInsideThem) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 50; ++trial) {
    std::vector<Processors> bindings(2 + random() % 5);
    for (Processors& binding : bindings) binding = run_of(random() % 48, 24 + random() % 24);
    const auto all = plans(eight_domains, bindings);
    std::set<int> taken;
    for (int rank = 0; rank < count(all); ++rank) {
      const Processors& mine = all[rank].processors;
      ASSERT_EQ(count(mine), all[rank].workers);
      EXPECT_TRUE(
          std::includes(bindings[rank].begin(), bindings[rank].end(), mine.begin(), mine.end()));
      for (const int processor : mine) EXPECT_TRUE(taken.insert(processor).second);
    }
  }
}

TEST(Placement, MoreRanksThanCoresBindsNothing) {
  for (const Placement& plan : plans("core:4 pu:2", alike(5, run_of(0, 8)))) {
    EXPECT_EQ(plan.description, "1 worker, unbound; oversubscribed, on processors 0-7");
    EXPECT_EQ(plan.advice, "");
  }
}

TEST(Placement, MoreThreadsThanCoresAreHonouredUnbound) {
  const Placement plan = plans("core:4 pu:1", alike(2, run_of(0, 4)), 3)[0];
  EXPECT_EQ(plan.workers, 3);
  EXPECT_TRUE(plan.oversubscribed);
  EXPECT_TRUE(plan.processors.empty());
}

TEST(Placement, ALoneProcessIsBoundOnlyIfItFillsItsShare) {
  EXPECT_EQ(plans("core:4 pu:1", {run_of(0, 4)})[0].processors, run_of(0, 4));
  const Placement partial = plans("core:4 pu:1", {run_of(0, 4)}, 2)[0];
  EXPECT_TRUE(partial.processors.empty());
  EXPECT_FALSE(partial.oversubscribed);
  EXPECT_EQ(partial.advice, "");
}

TEST(Placement, RanksThatLeaveRoomForAnotherJobMoveWithinTheirShares) {
  const Placement roomy = plans("core:8 pu:1", alike(2, run_of(0, 8)), 2)[1];
  const Placement full = plans("core:8 pu:1", alike(2, run_of(0, 8)), 4)[1];
  for (int worker = 0; worker < 2; ++worker) {
    EXPECT_EQ(processors_of_worker(roomy.processors, roomy.workers, worker), run_of(4, 4));
    EXPECT_EQ(processors_of_worker(full.processors, full.workers, worker), Processors{4 + worker});
  }
}

TEST(Placement, AdviceNamesTheCauseAndALineThatUsesEveryCore) {
  const Placement capped = plans(two_sockets, alike(2, run_of(0, 256)), 0, 4)[1];
  EXPECT_EQ(capped.workers, 4);
  EXPECT_TRUE(says(capped.advice, "only 8 of the node's 128 cores"));
  EXPECT_TRUE(says(capped.advice, "allows 4 CPU workers"));
  EXPECT_TRUE(says(capped.advice, "mpirun --map-by ppr:32:node --bind-to none"));
  EXPECT_EQ(plans(two_sockets, alike(32, run_of(0, 256)), 0, 4)[0].advice, "");

  for (const int threads : {0, 2}) {
    const std::string advice = plans("core:8 pu:1", {{0}, {1}}, threads, 4)[0].advice;
    EXPECT_TRUE(says(advice, "started bound") && says(advice, "ppr:2:node")) << advice;
  }
  EXPECT_EQ(plans("core:8 pu:1", {{0}, {1}}, 1, 4)[0].advice, "");
}

TEST(Placement, AbsentRanksKeepTheirCores) {
  const Placement unbound = plans(two_sockets, {{}, {}, run_of(0, 256), {}})[2];
  EXPECT_EQ(unbound.processors, run_of(128, 32, 2));
  EXPECT_EQ(unbound.advice, "");
  const Placement on_socket = plans(two_sockets, {{}, {}, run_of(0, 128), {}})[2];
  EXPECT_EQ(on_socket.workers, 32);
  EXPECT_TRUE(on_socket.processors.empty());
  EXPECT_EQ(plans(two_sockets, {{}, {2, 3}})[1].processors, Processors{2});
}

TEST(Placement, ReadsSlurmTaskLists) {
  const std::vector<int> expected{0, 4, 4, 3, 16, 16, 0};
  for (int node = -1; node < 6; ++node) {
    EXPECT_EQ(slurm_tasks_on_node("4(x2),3,16(x2)", node), expected[node + 1]);
  }
}

TEST(Placement, TheDefaultYieldsToAQuotaAndToDevicesButARequestDoesNot) {
  const auto plan = [](const WorkerDemand& demand) {
    return plan_placement(synthetic_topology("core:16 pu:1"), {{run_of(0, 16)}, 0}, demand);
  };
  const Placement limited = plan({.usual_most = 3});
  EXPECT_EQ(limited.workers, 3);
  EXPECT_EQ(limited.team, 3);
  EXPECT_TRUE(limited.processors.empty());
  EXPECT_EQ(limited.advice, "");
  EXPECT_EQ(plan({.usual_most = 30}).workers, 16);
  EXPECT_EQ(plan({.devices = 2}).workers, 14);
  EXPECT_EQ(plan({.devices = 20}).workers, 1);
  EXPECT_EQ(plan({.requested = 16, .usual_most = 3, .devices = 2}).workers, 16);
}

TEST(Placement, ARankAloneTakesTheShareThatItHasInTheWorld) {
  const Placement together = place(world().rank(), find_local_ranks(world()), {});
  EXPECT_EQ(place(0, find_local_ranks(Comm()), {}).share, together.share);
  if (!together.oversubscribed) {
    EXPECT_LE(world().sum(together.workers), count(node_topology()));
  }
}

TEST(Placement, BindingAThreadLeavesTheOthersFree) {
  const Processors before = thread_binding();
  std::thread([&] {
    bind_this_thread({before.back()});
    EXPECT_EQ(thread_binding(), Processors{before.back()});
  }).join();
  EXPECT_EQ(thread_binding(), before);
}

}  // namespace starinv::test
