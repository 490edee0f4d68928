// The simulator against real runs, and against times that can be worked out on paper.
#include "starinv/simulate.hpp"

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

void expect_counts_of_a_real_run(Field field, const Options& options) {
  Random random(3);
  const DenseMatrix a = dominant_matrix(144, grid_shape(12), field, random);
  const RunStatistics real = expect_matches_dense(a, field.complex, options);
  const RunStatistics simulated =
      simulate_one(pattern_of(144, grid_shape(12)), options, {{}, field.complex, field.symmetry})
          .inversion;
  EXPECT_EQ(simulated.tasks, real.tasks);
  EXPECT_EQ(simulated.messages, real.messages);
  EXPECT_EQ(simulated.bytes_sent, real.bytes_sent);
  EXPECT_EQ(simulated.flops, real.flops);
  EXPECT_EQ(routes_of(simulated), routes_of(real));
  EXPECT_GT(simulated.seconds, 0);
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
      expect_counts_of_a_real_run(real_symmetric, options);
      options.subtrees = false;
      expect_counts_of_a_real_run(complex_hermitian, options);
    }
  }
}

TEST(Simulation, OneWorkerIsNeverIdle) {
  const Simulation run = simulate_mesh(on_grid({1, 1}), free_network);
  EXPECT_NEAR(run.inversion.seconds, run.bounds.work_seconds, 1e-9);
}

TEST(Simulation, EndlessWorkersFollowTheCriticalPath) {
  const Simulation run = simulate_mesh(on_grid({3, 2}, 256), free_network);
  EXPECT_LT(run.bounds.critical_path_seconds, run.bounds.work_seconds / 2);
  EXPECT_NEAR(run.inversion.seconds, run.bounds.critical_path_seconds, 1e-6);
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

TEST(Simulation, RandomRunsEndAndRespectTheirBounds) {
  Random random(7);
  const auto below = [&](unsigned end) { return static_cast<int>(random() % end); };
  for (int round = 0; round < 8; ++round) {
    Options options = on_grid({1 + below(7), 1 + below(7)}, 1 + below(3));
    options.priority = static_cast<Priority>(round % 4);
    options.tree = static_cast<Tree>(round % 3);
    options.subtrees = below(2) == 0;
    const Symmetry symmetry = below(2) == 0 ? Symmetry::general : Symmetry::symmetric;
    const Simulation run = simulate_one(pattern_of(80, random_shape(80, 3, random)), options,
                                        {fixed_rate, false, symmetry});
    EXPECT_GT(run.inversion.seconds, run.bounds.lower_bound_seconds);
  }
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
  options.engine = Engine::mpi;
  EXPECT_TRUE(refused("only the StarPU engine", options, {}));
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
