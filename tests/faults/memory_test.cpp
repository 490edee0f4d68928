// Running out of memory, and not leaking it.
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "runtime/node/memory_limits.hpp"
#include "sparse/distributed.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

namespace fs = std::filesystem;

/// Lets the last rank map only so much more, while it lives.
class TightLastRank {
 public:
  explicit TightLastRank(std::size_t megabytes) {
    getrlimit(RLIMIT_AS, &before_);
    if (world().rank() != world().size() - 1) return;
    std::size_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    const rlimit tight{pages * getpagesize() + (megabytes << 20), before_.rlim_max};
    EXPECT_EQ(setrlimit(RLIMIT_AS, &tight), 0);
  }
  TightLastRank(const TightLastRank&) = delete;
  TightLastRank& operator=(const TightLastRank&) = delete;
  ~TightLastRank() { setrlimit(RLIMIT_AS, &before_); }

 private:
  rlimit before_{};
};

/// The diagonal, with the first row and column full: in natural order its factor is dense.
Matrix<double> arrow(Index n) {
  const ColumnRanges ranges = even_ranges(n, world().size());
  std::vector<Entry<double>> entries;
  for (Index i = 0; i < n && world().root(); ++i)
    entries.insert(entries.end(), {{i, 0, 1.0}, {i, i, 1.0 * n}});
  return assemble(std::move(entries), ranges, Symmetry::symmetric, world());
}

TEST(Memory, AShortageIsPredictedWithBothFigures) {
  Options options = world_options();
  options.ordering = Ordering::natural;
  const Matrix<double> a = arrow(10'000);
  const Analysis analysis(a.pattern, options);
  const TightLastRank tight(50);
  EXPECT_TRUE(fails_with(ErrorKind::system,
                         " GB more are predicted for rank " + std::to_string(world().size() - 1) +
                             ", and 0.05 GB are available",
                         [&] { analysis.factorize(a); }));
}

TEST(Memory, AFailureOnOneRankInTheMidstOfItsTasksEndsAll) {
  Random random(2);
  const DenseMatrix dense = dominant_matrix(100, grid_shape(10), real_symmetric, random);
  const Matrix<double> a = share_of<double>(dense, world());
  Options options = with_blocks(4);
  {
    const TightLastRank roomy(2000);
    expect_matches_dense(dense, false, options);  // Starts the threads, and maps their buffers.
  }
  const auto expect_failure = [](const std::function<void()>& body) {
    const TightLastRank tight(30);  // Less than one chunk of workspace.
    EXPECT_TRUE(fails_with(ErrorKind::system, "out of memory", body));
  };
  const Analysis by_tasks(a.pattern, options);
  expect_failure([&] { by_tasks.factorize(a); });
  EXPECT_TRUE(agrees(a.pattern, by_tasks.factorize(a).invert().entries(a.pattern),
                     dense_inverse(dense), 1e-13));

  options.factorizer = Factorizer::superlu;  // It leaves the workspaces to the inversion.
  for (const Engine engine : {Engine::starpu, Engine::mpi}) {
    options.engine = engine;
    Factorization<double> factor = Analysis(a.pattern, options).factorize(a);
    expect_failure([&] { factor.invert(KeepFactor::yes); });
    EXPECT_TRUE(agrees(a.pattern, factor.invert().entries(a.pattern), dense_inverse(dense), 1e-13));
  }
}

TEST(Memory, AThousandCallsOnOneAnalysisDoNotGrow) {
  Random random(3);
  const Matrix<double> a =
      share_of<double>(dominant_matrix(16, grid_shape(4), real_symmetric, random), world());
  Options options = with_blocks(3);
  const Analysis analysis(a.pattern, options);
  const double trace = analysis.factorize(a).invert().trace();
  const auto bytes_after = [&](int calls) {
    for (int call = 0; call < calls; ++call)
      EXPECT_EQ(analysis.factorize(a).invert().trace(), trace);
    const struct mallinfo2 heap = mallinfo2();
    return static_cast<double>(heap.uordblks + heap.hblkhd);
  };
  const double settled = bytes_after(100);
  // Open MPI's free lists may still grow by a step; a leaked handle a call would make 4 MB.
  EXPECT_LT(bytes_after(1000) - settled, world().size() == 1 ? 30e3 : 500e3);
}

TEST(Memory, TheTightestControlGroupCounts) {
  const fs::path root = fs::temp_directory_path() / ("starinv-limits-" + std::to_string(getpid()));
  const auto write = [&](const fs::path& name, const std::string& text) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 4000 kB\nSwapFree: 1000 kB\n");
  EXPECT_EQ(node_memory_left(root), 5000 * 1024);
  write("proc/self/cgroup", "0::/job/step\n");
  write("sys/fs/cgroup/job/step/memory.max", "max\n");
  write("sys/fs/cgroup/job/memory.max", "100000\n");
  write("sys/fs/cgroup/job/memory.current", "70000\n");
  write("sys/fs/cgroup/job/memory.stat", "anon 5\ninactive_file 300\nactive_file 20\n");
  EXPECT_EQ(node_memory_left(root), 30320);
  write("proc/self/cgroup", "5:cpu:/other\n4:memory:/old\n");
  write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "9000\n");
  write("sys/fs/cgroup/memory/old/memory.usage_in_bytes", "2000\n");
  EXPECT_EQ(node_memory_left(root), 7000);
  fs::remove_all(root);
  EXPECT_TRUE(fails_with(ErrorKind::system, "are available",
                         [] { world().together([] { require_memory(1e18, 1, world()); }); }));
}

}  // namespace
}  // namespace starinv::test
