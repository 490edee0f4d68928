// The simulator against real runs, and against times that can be worked out on paper.
#include "starinv/simulate.hpp"

#include <array>
#include <csignal>

#include "base/fail.hpp"
#include "simulate/child.hpp"
#include "simulate/network.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

constexpr Cluster fixed_rate{.flop_rate = 1e9};
constexpr Cluster free_network{0, 1e15, 0, 0, 1e6};

Pattern pattern_of(Index n, const Shape& shape) {
  Random random(1);
  return share_of<double>(dominant_matrix(n, shape, real_symmetric, random), world()).pattern;
}

Options on_grid(Grid grid, int threads = 1) {
  Options options = world_options();
  options.grid = grid;
  options.threads = threads;
  options.block_size = 4;
  return options;
}

Simulation simulate_one(const PatternView& pattern, const Options& options,
                        const SimulationOptions& simulation) {
  return simulate({&pattern, 1}, options, simulation);
}

Simulation simulate_mesh(const Options& options, const Cluster& cluster) {
  return simulate_one(pattern_of(144, grid_shape(12)), options, {cluster});
}

/// The messages and bytes between each two ranks. Only these tell one tree from another.
std::map<std::pair<int, int>, std::pair<Offset, Offset>> routes_of(const RunStatistics& run) {
  std::map<std::pair<int, int>, std::pair<Offset, Offset>> routes;
  for (const Traffic& traffic : run.traffic)
    routes[{traffic.from, traffic.to}] = {traffic.messages, traffic.bytes};
  return routes;
}

void expect_same_counts(const RunStatistics& simulated, const RunStatistics& real) {
  EXPECT_EQ(simulated.tasks, real.tasks);
  EXPECT_EQ(simulated.messages, real.messages);
  EXPECT_EQ(simulated.bytes_sent, real.bytes_sent);
  EXPECT_EQ(simulated.flops, real.flops);
  EXPECT_EQ(simulated.scheduler, real.scheduler);
  EXPECT_EQ(routes_of(simulated), routes_of(real));
  EXPECT_GT(simulated.seconds, 0);
}

template <class T>
void expect_counts_of_a_real_run(Field field, const Options& options) {
  Random random(3);
  const Matrix<T> a = share_of<T>(dominant_matrix(144, grid_shape(12), field, random), world());
  Factorization<T> factor = Analysis(a.pattern, options).factorize(a);
  const Simulation simulated =
      simulate_one(a.pattern, options,
                   {.complex = field.complex, .symmetry = field.symmetry, .phases = Phases::all});
  expect_same_counts(simulated.factorization, factor.statistics());
  expect_same_counts(simulated.inversion, factor.invert().statistics());
}

TEST(Simulation, CountsEqualThoseOfRealRuns) {
  std::vector<Grid> grids = world_grids();
  // The trees differ only in a row or column of at least four ranks.
  if (world().size() == 4) grids.push_back({4, 1});
  for (const Grid grid : grids) {
    for (const Tree tree : {Tree::flat, Tree::binary, Tree::shifted}) {
      SCOPED_TRACE(testing::Message()
                   << grid.rows << "x" << grid.columns << " tree " << static_cast<int>(tree));
      Options options = on_grid(grid);
      options.tree = tree;
      options.engine = tree == Tree::binary ? Engine::mpi : Engine::starpu;
      expect_counts_of_a_real_run<double>(real_symmetric, options);
      expect_counts_of_a_real_run<double>(real_general, options);
      options.subtrees = false;
      expect_counts_of_a_real_run<Complex>(complex_hermitian, options);
    }
  }
}

TEST(Simulation, OneWorkerIsNeverIdle) {
  const Simulation run = simulate_mesh(on_grid({1, 1}), free_network);
  EXPECT_NEAR(run.inversion.seconds, run.bounds.work_seconds, 1e-9);
  EXPECT_EQ(run.inversion.waiting_seconds, 0);
}

TEST(Simulation, EndlessWorkersFollowTheCriticalPath) {
  const Simulation run = simulate_mesh(on_grid({3, 2}, 256), free_network);
  EXPECT_LT(run.bounds.critical_path_seconds, run.bounds.work_seconds / 2);
  EXPECT_NEAR(run.inversion.seconds, run.bounds.critical_path_seconds, 1e-6);
  EXPECT_NEAR(run.inversion.waiting_seconds + run.bounds.work_seconds,
              6 * 256 * run.inversion.seconds, 1e-6);
}

TEST(Simulation, RepeatsItselfAndFeelsEveryCost) {
  const Options options = on_grid({4, 4});
  const double usual = simulate_mesh(options, fixed_rate).inversion.seconds;
  EXPECT_EQ(simulate_mesh(options, fixed_rate).inversion.seconds, usual);
  for (const auto& [cost, value] :
       {std::pair(&Cluster::latency, 1e-2), std::pair(&Cluster::bandwidth, 1e5),
        std::pair(&Cluster::message_seconds, 1e-2), std::pair(&Cluster::submit_seconds, 1e-2),
        std::pair(&Cluster::flop_rate, 1e6)}) {
    Cluster worse = fixed_rate;
    worse.*cost = value;
    EXPECT_GT(simulate_mesh(options, worse).inversion.seconds, 2 * usual);
  }
}

TEST(Simulation, HandshakesWaitBehindOtherMessages) {
  const auto run = [](int eager_limit) {
    Options options = on_grid({1, 2});
    options.subtrees = false;
    Cluster slow_link{0, 1e5, 0, 0, 1e15};
    slow_link.eager_limit = eager_limit;
    return simulate_mesh(options, slow_link).inversion;
  };
  EXPECT_EQ(run(1 << 20).seconds, run(0).seconds);
  EXPECT_GT(run(8).seconds, 1.05 * run(0).seconds);
  EXPECT_EQ(run(8).bytes_sent, run(0).bytes_sent);
}

TEST(Simulation, RandomRunsEndAndRespectTheirBounds) {
  constexpr std::array policies{"hybrid", "eager", "prio", "lws", "dmdas"};
  Random random(7);
  const auto below = [&](unsigned end) { return static_cast<int>(random() % end); };
  for (int round = 0; round < 20; ++round) {
    SCOPED_TRACE(round);
    Options options = on_grid({1 + below(5), 1 + below(5)}, 1 + below(3));
    options.block_size = 96;
    options.priority = options.factor_priority = static_cast<Priority>(round % 4);
    options.tree = static_cast<Tree>(round % 3);
    options.scheduler = policies[round % policies.size()];
    options.subtrees = below(2) == 0;
    options.sums = below(2) == 0 ? Sums::commuting : Sums::ordered;
    options.engine = below(3) == 0 ? Engine::mpi : Engine::starpu;
    SimulationOptions job{
        fixed_rate, false,       below(2) == 0 ? Symmetry::general : Symmetry::symmetric,
        24,         Phases::all, 3 * below(2)};
    job.cluster.ranks_per_node = 1 + below(4);
    job.cluster.eager_limit = 4096 * below(2);
    job.cluster.gpus = below(3);
    job.cluster.gpu_memory = below(2) == 0 ? 2e6 : 1e9;
    const Simulation run = simulate_one(pattern_of(50, random_shape(50, 3, random)), options, job);
    EXPECT_GT(run.inversion.seconds, run.bounds.lower_bound_seconds);
    if (!world().root()) continue;
    EXPECT_LT(run.bounds.work_seconds + run.inversion.waiting_seconds,
              run.inversion.seconds * count(run.inversion.workers));
  }
}

TEST(Simulation, TheFactorizationLeavesTheInversionAlone) {
  const Pattern pattern = pattern_of(144, grid_shape(12));
  const Simulation alone = simulate_one(pattern, on_grid({2, 3}), {fixed_rate});
  const Simulation both =
      simulate_one(pattern, on_grid({2, 3}), {.cluster = fixed_rate, .phases = Phases::all});
  EXPECT_EQ(both.inversion.seconds, alone.inversion.seconds);
  EXPECT_EQ(alone.factorization.seconds, 0);
  EXPECT_GT(both.factorization.seconds, 0);
}

TEST(Simulation, ARoundLastsAsLongAsItsFullestGroup) {
  const auto seconds = [](int poles, int groups) {
    Options options = on_grid({1, 1});
    options.ordering = Ordering::amd;
    options.pole_groups = groups;
    return simulate_one(pattern_of(144, grid_shape(12)), options,
                        {.cluster = fixed_rate, .poles = poles})
        .density_seconds;
  };
  EXPECT_GT(seconds(1, 1), 0);
  EXPECT_NEAR(seconds(7, 3) / seconds(1, 1), 3, 1e-9);
}

TEST(Simulation, CommutingTermsStillTakeTurns) {
  Options options = on_grid({1, 1}, 64);
  options.subtrees = false;
  options.sums = Sums::commuting;
  options.timeline = true;
  const Simulation run = simulate_mesh(options, free_network);
  // On one rank, all the diagonal tasks of a supernode add to one block.
  std::map<Index, double> free_from;
  for (const TaskEvent& event : run.inversion.events) {
    if (event.step != "diagonal") continue;
    EXPECT_LE(std::exchange(free_from[event.supernode], event.end), event.start);
  }
  EXPECT_EQ(count(free_from), world().root() ? run.analysis.supernodes : 0);
}

TEST(Simulation, AcceleratorsHelpUnlessTheirLinkOrMemoryIsSmall) {
  const auto seconds = [](const Cluster& cluster) {
    Options options = on_grid({1, 1}, 2);
    options.block_size = 128;
    options.subtrees = false;
    return simulate_one(pattern_of(64, grid_shape(8)), options,
                        {.cluster = cluster, .unknowns = 128})
        .inversion.seconds;
  };
  const double alone = seconds(fixed_rate);
  const double helped = seconds({.flop_rate = 1e9, .gpus = 1});
  EXPECT_LT(helped, 0.6 * alone);
  EXPECT_GT(seconds({.flop_rate = 1e9, .gpus = 1, .gpu_flop_rate = 1e9}), 1.3 * helped);
  EXPECT_GT(seconds({.flop_rate = 1e9, .gpus = 1, .gpu_bandwidth = 1e7}), 1.3 * helped);
  EXPECT_GT(seconds({.flop_rate = 1e9, .gpus = 1, .gpu_memory = 1e5}), 0.9 * alone);
}

TEST(Simulation, OurDefaultWithAcceleratorsBeatsTheModelOfDmdas) {
  const auto run = [](const char* scheduler) {
    Options options = on_grid({1, 1}, 32);
    options.block_size = 256;
    options.ordering = Ordering::amd;
    options.scheduler = scheduler;
    return simulate_one(
        pattern_of(400, grid_shape(20)), options,
        {{.flop_rate = 4e10, .gpus = 2}, false, Symmetry::symmetric, 200, Phases::all});
  };
  const Simulation ours = run("");
  const Simulation model = run("dmdas");
  EXPECT_EQ(ours.inversion.scheduler, "hybrid");
  EXPECT_FALSE(ours.scheduler_is_model);
  EXPECT_TRUE(model.scheduler_is_model);
  EXPECT_LT(ours.factorization.seconds + ours.inversion.seconds,
            model.factorization.seconds + model.inversion.seconds);
}

TEST(Simulation, TheMpiEngineHasNoProgressThreadAndItsOwnCost) {
  const auto seconds = [](Engine engine, const Cluster& cluster) {
    Options options = on_grid({4, 4});
    options.engine = engine;
    return simulate_mesh(options, cluster).inversion.seconds;
  };
  Cluster cluster{.submit_seconds = 0, .flop_rate = 1e6, .mpi_submit_seconds = 0, .eager_limit = 8};
  // Each handshake waits for the end of a task on both ranks.
  EXPECT_GT(seconds(Engine::mpi, cluster), seconds(Engine::starpu, cluster));
  cluster.submit_seconds = 1;
  EXPECT_LT(2 * seconds(Engine::mpi, cluster), seconds(Engine::starpu, cluster));
}

TEST(Simulation, ANarrowMatrixKeepsAllOfASquareGridBusy) {
  Options options = on_grid({4, 4});
  options.ordering = Ordering::natural;
  const Shape band = [](Index i, Index j) { return i - j <= 5; };
  const Simulation run = simulate_one(pattern_of(256, band), options, {fixed_rate});
  for (const WorkerTimes& worker : run.inversion.workers)
    EXPECT_LT(worker.busy_seconds, 1.5 * run.bounds.work_seconds / 16);
}

TEST(Simulation, UnknownsStandForDenseBlocks) {
  const Shape mesh = grid_shape(6);
  const Shape blocks = [&](Index i, Index j) { return i / 3 == j / 3 || mesh(i / 3, j / 3); };
  Options options = on_grid({2, 3});
  options.ordering = Ordering::natural;
  const Simulation whole = simulate_one(pattern_of(108, blocks), options, {fixed_rate});
  const Simulation brief =
      simulate_one(pattern_of(36, mesh), options, {.cluster = fixed_rate, .unknowns = 3});
  EXPECT_EQ(brief.analysis.nnz, whole.analysis.nnz);
  EXPECT_EQ(brief.analysis.factor_nnz, whole.analysis.factor_nnz);
  EXPECT_EQ(brief.inversion.seconds, whole.inversion.seconds);
}

TEST(Simulation, RefusesWhatItCannotDo) {
  const auto refused = [](const char* words, const Options& options, const Cluster& cluster) {
    return fails_with(ErrorKind::input, words, [&] { simulate_mesh(options, cluster); });
  };
  EXPECT_TRUE(refused("bandwidth", on_grid({2, 2}), {.bandwidth = 0}));
  EXPECT_TRUE(refused("latency", on_grid({2, 2}), {.latency = NAN}));
  EXPECT_TRUE(refused("limit", on_grid({100'000, 100'000}), {}));
  Options options = on_grid({2, 2});
  options.scheduler = "locality";
  EXPECT_TRUE(refused("for CPU workers alone", options, {.gpus = 1}));
  options.factorizer = Factorizer::superlu;
  EXPECT_TRUE(fails_with(ErrorKind::input, "SuperLU_DIST", [&] {
    simulate_one(pattern_of(9, grid_shape(3)), options, {.phases = Phases::all});
  }));
}

TEST(Network, TransfersShareALinkAndNothingElse) {
  const std::string ends = in_child_process([] {
    Network& network = open_network(3, {.bandwidth = 1000, .message_seconds = 0.5});
    std::string text;
    const auto note = [&] { text += fmt::format("{:.3f} ", network.now()); };
    network.at(1, [&] {
      network.transfer(0, 2, 1000, note);
      network.transfer(1, 2, 3000, note);
      network.transfer(2, 0, 1000, note);
    });
    network.run();
    return text;
  });
  EXPECT_EQ(ends, "2.500 3.500 5.500 ");
}

TEST(Network, TheRanksOfANodeShareItsLink) {
  const std::string ends = in_child_process([] {
    Network& network = open_network(
        6, {.bandwidth = 1000, .message_seconds = 0, .ranks_per_node = 3, .node_bandwidth = 4000});
    std::string text;
    const auto note = [&] { text += fmt::format("{:.3f} ", network.now()); };
    network.at(0, [&] {
      network.transfer(0, 3, 1000, note);
      network.transfer(1, 4, 1000, note);
      network.transfer(2, 0, 1000, note);
    });
    network.run();
    return text;
  });
  EXPECT_EQ(ends, "0.250 2.000 2.000 ");
}

TEST(Child, ItsFailuresBecomeErrors) {
  EXPECT_TRUE(fails_with(ErrorKind::input, "no good", [] {
    in_child_process([]() -> std::string { fail(ErrorKind::input, "no good"); });
  }));
  EXPECT_TRUE(fails_with(ErrorKind::system, "ended early", [] {
    in_child_process([] { return std::to_string(std::raise(SIGTERM)); });
  }));
}

}  // namespace
}  // namespace starinv::test
