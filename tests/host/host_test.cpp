// The library inside a program that has its own plans for StarPU, MPI and the cores. StarPU belongs
// to the whole process, so each test of it runs in a process of its own.
#include <starpu_mpi.h>
#include <sys/resource.h>

#include <thread>

#include "runtime/node/topology.hpp"
#include "schedulers/naps.hpp"
#include "schedulers/policies.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

RunStatistics expect_inverts(const Options& options) {
  Random random(3);
  Options small_blocks = options;
  small_blocks.block_size = 4;
  small_blocks.subtrees = false;
  return expect_matches_dense(dominant_matrix(72, grid_shape(8), real_symmetric, random), false,
                              small_blocks);
}

void start_starpu(starpu_sched_policy* policy, int workers) {
  setenv("STARPU_SILENT", "1", 1);
  setenv("STARPU_WORKERS_NOBIND", "1", 1);
  starpu_conf conf;
  starpu_conf_init(&conf);
  conf.ncpus = workers;
  conf.nopencl = conf.ncuda = 0;
  conf.sched_policy = policy;
  for (int turn = 0; turn < world().size(); ++turn) {  // Calibrating at once may abort.
    if (turn == world().rank()) {
      ASSERT_EQ(starpu_init(&conf), 0);
    }
    world().agree();
  }
}

void expect_own_task_runs() {
  static starpu_codelet codelet{};
  codelet.cpu_funcs[0] = [](void** /*buffers*/, void* ran) { *static_cast<bool*>(ran) = true; };
  bool ran = false;
  starpu_task* task = starpu_task_create();
  task->cl = &codelet;
  task->cl_arg = &ran;
  task->synchronous = 1;
  ASSERT_EQ(starpu_task_submit(task), 0);
  EXPECT_TRUE(ran);
}

/// Round a ring.
void expect_own_message_travels() {
  const Comm comm = world();
  const int previous = (comm.rank() + comm.size() - 1) % comm.size();
  std::array<int, 2> values{comm.rank(), -1};
  std::array<starpu_data_handle_t, 2> handles{};
  for (int i = 0; i < 2; ++i) {
    starpu_variable_data_register(&handles[i], STARPU_MAIN_RAM,
                                  reinterpret_cast<std::uintptr_t>(&values[i]), sizeof(int));
  }
  starpu_mpi_isend_detached(handles[0], (comm.rank() + 1) % comm.size(), 0, MPI_COMM_WORLD, nullptr,
                            nullptr);
  starpu_mpi_recv(handles[1], previous, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  for (starpu_data_handle_t handle : handles) starpu_data_unregister(handle);
  EXPECT_EQ(values[1], previous);
}

TEST(Host, StartedStarpuFirst) {
  world();
  // Spinning workers would make a test on fewer cores crawl.
  start_starpu(&with_naps(*find_policy("dmda").native), 2);
  ASSERT_EQ(starpu_mpi_init(nullptr, nullptr, 0), 0);
  Options listening = world_options();
  std::string said;
  listening.on_message = [&](Severity severity, std::string_view text) {
    if (severity == Severity::warning) said = text;
  };
  const RunStatistics run = expect_inverts(listening);
  EXPECT_EQ(said.ends_with("the caller has started StarPU with 2"), world().root()) << said;
  EXPECT_EQ(count(run.workers), world().root() ? 2 * world().size() : 0);
  EXPECT_EQ(run.scheduler, "dmda");
  expect_own_task_runs();
  expect_own_message_travels();
  Options other = world_options();
  other.scheduler = "prio";
  EXPECT_TRUE(fails_with(ErrorKind::input, "the caller has started StarPU",
                         [&] { expect_inverts(other); }));
  starpu_mpi_shutdown();
  starpu_shutdown();
  EXPECT_EQ(starpu_is_initialized(), 0);
  EXPECT_EQ(expect_inverts(other).scheduler, "prio");
}

TEST(Host, SetsStarpuSched) {
  setenv("STARPU_SCHED", "eager", 1);
  EXPECT_EQ(expect_inverts(world_options()).scheduler, "eager");
  setenv("STARPU_SCHED", "heteroprio", 1);
  EXPECT_TRUE(fails_with(ErrorKind::input, "STARPU_SCHED is set, and StarPU's scheduler",
                         [] { expect_inverts(world_options()); }));
  Options chosen = world_options();
  chosen.scheduler = "lws";
  EXPECT_EQ(expect_inverts(chosen).scheduler, "lws");
  EXPECT_STREQ(std::getenv("STARPU_SCHED"), "heteroprio");
}

TEST(Host, StartsStarpuLater) {
  Options options = world_options();
  expect_inverts(options);
  start_starpu(nullptr, 1);
  expect_own_task_runs();
  expect_own_message_travels();
  expect_inverts(options);
  options.threads = 2;  // This would restart a StarPU that was ours alone.
  expect_inverts(options);
  EXPECT_EQ(starpu_cpu_worker_get_count(), 1U);
  expect_own_task_runs();
  starpu_shutdown();
  expect_inverts(options);
  EXPECT_EQ(starpu_cpu_worker_get_count(), 2U);
}

double processor_seconds() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const auto seconds = [](timeval time) {
    return static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_usec);
  };
  return seconds(usage.ru_utime) + seconds(usage.ru_stime);
}

// Processor time, which a busy machine can only lower.
TEST(Guest, LeavesTheCoresIdleBetweenCalls) {
  for (const char* scheduler : {"", "lws"}) {
    Options options = world_options();
    options.scheduler = scheduler;
    options.threads = 2;
    expect_inverts(options);
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    const double before = processor_seconds();
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
    EXPECT_LT(processor_seconds() - before, 0.01) << scheduler;
  }
}

TEST(Guest, LeavesTheCallersBindingAlone) {
  const Processors before = thread_binding();
  {
    const Confinement confined({before.back()});
    EXPECT_EQ(thread_binding(), Processors{before.back()});
  }
  expect_inverts(Options{});
  EXPECT_EQ(thread_binding(), before);
}

// The last rank never calls the library.
TEST(Guest, AlternatesBetweenSubcommunicators) {
  const int rank = world().rank();
  const int callers = world().size() - 1;
  if (callers < 3) GTEST_SKIP() << "needs 4 ranks";
  std::vector<MPI_Comm> groups(callers + 1);
  for (int absent = 0; absent <= callers; ++absent) {
    const bool member = rank != absent && rank < callers;
    MPI_Comm_split(MPI_COMM_WORLD, member ? 0 : MPI_UNDEFINED, absent % 2 == 0 ? rank : -rank,
                   &groups[absent]);
  }
  for (int turn = 0; turn < 3 * count(groups); ++turn) {
    Options options = world_options();
    options.communicator = groups[turn % groups.size()];
    if (options.communicator != MPI_COMM_NULL) expect_inverts(options);
  }
  for (MPI_Comm& group : groups) {
    if (group != MPI_COMM_NULL) MPI_Comm_free(&group);
  }
}

}  // namespace
}  // namespace starinv::test
