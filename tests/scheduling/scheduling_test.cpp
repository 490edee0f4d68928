// Policies, and what a run tells of itself.
#include "starinv/scheduling.hpp"

#include <dlfcn.h>

#include "base/clock.hpp"
#include "runtime/starpu/performance_model.hpp"
#include "runtime/statistics/clock_offset.hpp"
#include "runtime/statistics/critical_path.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

DenseMatrix mesh() {
  Random random(5);
  return dominant_matrix(110, grid_shape(10), real_symmetric, random);
}

Options with_scheduler(const std::string& scheduler) {
  Options options = world_options();
  options.scheduler = scheduler;
  options.block_size = 4;
  options.threads = 2;
  return options;
}

testing::AssertionResult is_refused(const std::string& scheduler, const std::string& words) {
  const Matrix<double> a = share_of<double>(mesh(), world());
  return fails_with(ErrorKind::input, words,
                    [&] { return Analysis(a.pattern, with_scheduler(scheduler)); });
}

TEST(Schedulers, EveryListedOneGivesTheInverse) {
  const std::vector<Scheduler> all = schedulers();
  ASSERT_GT(all.size(), 20U);
  EXPECT_EQ(all[0].name, "locality");
  for (const Scheduler& scheduler : all) {
    SCOPED_TRACE(scheduler.name);
    EXPECT_EQ(expect_matches_dense(mesh(), false, with_scheduler(scheduler.name)).scheduler,
              scheduler.name);
  }
}

TEST(Schedulers, APluginGivesTheInverse) {
  const auto folder = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  EXPECT_EQ(expect_matches_dense(mesh(), false, with_scheduler(folder / PLUGIN)).scheduler,
            "newest-first");
}

TEST(Schedulers, OursIsTheDefaultAndTheMpiEngineHasNone) {
  const Matrix<double> a = share_of<double>(mesh(), world());
  for (const auto& [engine, name] : {std::pair{Engine::starpu, "locality"}, {Engine::mpi, ""}}) {
    Options options = with_scheduler("");
    options.engine = engine;
    Factorization<double> factor = Analysis(a.pattern, options).factorize(a);
    EXPECT_EQ(factor.statistics().scheduler, "locality");
    EXPECT_EQ(factor.invert().statistics().scheduler, name);
  }
}

TEST(Schedulers, OthersAreRefusedWithTheReason) {
  EXPECT_TRUE(is_refused("fastest", "no scheduler 'fastest'; choose from locality, hybrid, "));
  EXPECT_TRUE(is_refused("heteroprio", "cannot run this task graph"));
  EXPECT_TRUE(is_refused("absent.so", "cannot load the scheduler plug-in: ./absent.so"));
  Dl_info mpi{};
  ASSERT_NE(dladdr(dlsym(RTLD_NEXT, "MPI_Init"), &mpi), 0);
  EXPECT_TRUE(is_refused(mpi.dli_fname, "does not export `starinv_scheduler`"));
}

TEST(PerformanceModel, LearnsEachSizeApartAndResistsAnOutlier) {
  PerformanceModel model(0, 1e9);
  for (int task = 0; task < 40; ++task) model.learn(1e8, 5);
  EXPECT_NEAR(model.predict(1e8), 5, 1e-3);
  EXPECT_NEAR(model.predict(1e4), 1e-5, 1e-12);
  model.learn(1e8, 1e4);
  EXPECT_LE(model.predict(1e8), 10);
}

TEST(ClockOffset, IsZeroOnOneNodeAndFindsASkew) {
  EXPECT_EQ(clock_offset(world(), now), 0);
  static const int rank = world().rank();
  EXPECT_NEAR(clock_offset(world(), [] { return now() + 1000 * rank; }), -1000 * rank, 1);
}

void expect_timeline_matches(const RunStatistics& run, int threads) {
  TaskCounts counts;
  std::vector<double> busy(run.workers.size(), 0);
  std::vector<double> free_from(run.workers.size(), 0);
  for (const TaskEvent& event : run.events) {
    const int worker = event.rank * threads + event.worker;
    ++counts[event.step];
    busy.at(worker) += event.end - event.start;
    EXPECT_LE(std::exchange(free_from[worker], event.end), event.start);
    EXPECT_LE(event.start, event.end);
  }
  EXPECT_EQ(counts, run.tasks);
  for (int i = 0; i < count(run.workers); ++i) {
    EXPECT_EQ(run.workers[i].rank * threads + run.workers[i].worker, i);
    EXPECT_NEAR(run.workers[i].busy_seconds, busy[i], 1e-6);
    EXPECT_GE(run.workers[i].idle_seconds, 0);
    EXPECT_GT(run.workers[i].submit_seconds, 0);
  }
}

void expect_traffic_matches(const RunStatistics& run) {
  Traffic all;
  for (const Traffic& traffic : run.traffic) {
    EXPECT_NE(traffic.from, traffic.to);
    all.messages += traffic.messages;
    all.bytes += traffic.bytes;
  }
  EXPECT_EQ(all.messages, run.messages);
  EXPECT_EQ(all.bytes, run.bytes_sent);
}

TEST(Statistics, AgreeWithEachOtherForBothEngines) {
  const Matrix<double> a = share_of<double>(mesh(), world());
  for (const Engine engine : {Engine::starpu, Engine::mpi}) {
    Options options = with_scheduler("");
    options.engine = engine;
    options.timeline = true;
    const double before = world().min(now());
    Factorization<double> factor = Analysis(a.pattern, options).factorize(a);
    const SelectedInverse<double> inverse = factor.invert();
    const Bounds bounds = inversion_bounds(inverse);
    EXPECT_GT(bounds.critical_path_seconds, 0);
    EXPECT_LT(bounds.critical_path_seconds, bounds.work_seconds);
    EXPECT_DOUBLE_EQ(
        bounds.lower_bound_seconds,
        std::max(bounds.critical_path_seconds, bounds.work_seconds / 2 / world().size()));
    if (!world().root()) continue;
    for (const RunStatistics& run : {RunStatistics(factor.statistics()), inverse.statistics()}) {
      EXPECT_EQ(count(run.workers), 2 * world().size());
      expect_timeline_matches(run, 2);
      expect_traffic_matches(run);
      EXPECT_GT(run.events.at(0).start, before);
      EXPECT_LT(run.events.back().end, now());
    }
  }
}

TEST(Statistics, HaveNoEventsUnlessAsked) {
  EXPECT_TRUE(expect_matches_dense(mesh(), false, world_options()).events.empty());
}

// Each rank gets a value, lets three tasks read it side by side, overwrites it and passes it on.
TEST(CriticalPath, FollowsDependenciesAcrossRanks) {
  static const Codelet step{"step", nullptr, nullptr};
  const Comm comm = world();
  const auto describe = [&](Sink& sink) {
    const Data value{{Kind::tile, 0, 0, 0}, 1};
    if (!comm.root()) sink.receive(value, comm.rank() - 1);
    for (Index reader = 1; reader <= 3; ++reader) {
      const Data result{{Kind::tile, 0, 0, reader}, 1};
      sink.submit({&step, 0, {{result, Mode::write}, {value, Mode::read}}});
    }
    sink.submit({&step, 0, {{value, Mode::write}}});
    if (comm.rank() + 1 < comm.size()) sink.send(value, comm.rank() + 1);
    sink.end_stage(StageEnd::open);
  };
  RunStatistics run;
  run.step_seconds["step"] = 4.0 * comm.size();
  run.workers.resize(comm.root() ? 1 : 0);
  const Bounds bounds = find_bounds(describe, run, comm);
  EXPECT_NEAR(bounds.critical_path_seconds, 2.0 * comm.size(), 1e-12);
  EXPECT_EQ(bounds.lower_bound_seconds, 4.0 * comm.size());
}

}  // namespace
}  // namespace starinv::test
