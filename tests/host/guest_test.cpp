// What the libraries beneath us would do to the caller's process, and to its neighbours on the
// node.
#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <csignal>
#include <cstdlib>

#include "base/parallel.hpp"
#include "runtime/node/topology.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace {

std::atomic<int> pinned_threads = 0;
std::atomic<int> products = 0;
std::atomic<int> products_with_teams = 0;

template <class Function>
Function* next(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// These two watch the calls of the functions that they are named after.
#pragma GCC visibility push(default)
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int pthread_setaffinity_np(pthread_t thread, size_t size,
                                      const cpu_set_t* set) noexcept {
  if (CPU_COUNT_S(size, set) == 1) ++pinned_threads;
  return next<decltype(pthread_setaffinity_np)>("pthread_setaffinity_np")(thread, size, set);
}

extern "C" void cblas_dgemm(int order, int op_a, int op_b, int m, int n, int k, double alpha,
                            const double* a, int lda, const double* b, int ldb, double beta,
                            double* c, int ldc) {
  ++products;
  const auto team = next<int()>("omp_get_max_threads");
  if (team != nullptr && team() > 1) ++products_with_teams;
  next<decltype(cblas_dgemm)>("cblas_dgemm")(order, op_a, op_b, m, n, k, alpha, a, lda, b, ldb,
                                             beta, c, ldc);
}
#pragma GCC visibility pop

namespace starinv::test {
namespace {

RunStatistics expect_grid_inverts(const Options& options) {
  Random random(3);
  return expect_matches_dense(dominant_matrix(225, grid_shape(15), real_symmetric, random), false,
                              options);
}

TEST(Guest, LeavesRandAndSignalHandlersAlone) {
  struct sigaction own {};
  own.sa_sigaction = [](int /*signal*/, siginfo_t* /*info*/, void* /*context*/) {};
  own.sa_flags = SA_SIGINFO | SA_RESTART;
  for (const int signal : {SIGTERM, SIGABRT}) sigaction(signal, &own, nullptr);
  sigaction(SIGTERM, nullptr, &own);
  // NOLINTBEGIN(cert-msc*): The caller's generator is the subject.
  std::srand(5);
  const int expected = std::rand();
  for (const Ordering ordering : {Ordering::metis, Ordering::scotch, Ordering::ptscotch}) {
    std::srand(5);
    expect_grid_inverts({.ordering = ordering});
    EXPECT_EQ(std::rand(), expected) << static_cast<int>(ordering);
  }
  // NOLINTEND(cert-msc*)
  for (const int signal : {SIGTERM, SIGABRT}) {
    struct sigaction after {};
    sigaction(signal, nullptr, &after);
    EXPECT_EQ(after.sa_sigaction, own.sa_sigaction);
    EXPECT_EQ(after.sa_flags, own.sa_flags);
    std::signal(signal, SIG_DFL);
  }
}

TEST(Guest, LetsScotchPinNoThread) {
  if (available_processors() < 2) GTEST_SKIP() << "needs two processors";
  Random random(3);
  const Matrix<double> a =
      share_of<double>(dominant_matrix(225, grid_shape(15), real_symmetric, random), Comm());
  Options options{.ordering = Ordering::scotch};
  options.threads = 2;
  pinned_threads = 0;
  const Analysis analysis(a.pattern, options);
  EXPECT_EQ(pinned_threads, 0);
}

// Run with OMP_NUM_THREADS=3, OMP_PROC_BIND=true and STARINV_KERNEL=openblas.
TEST(Guest, UnderOpenmp) {
  const auto team = next<int()>("omp_get_max_threads");
  if (team == nullptr || team() != 3) GTEST_SKIP() << "needs OpenMP, and its variables";
  const Processors pinned = thread_binding();
  ASSERT_EQ(pinned.size(), 1U);
  for (const Engine engine : {Engine::starpu, Engine::mpi}) {
    Options options;
    options.engine = engine;
    options.block_size = 8;
    options.subtrees = false;
    options.threads = 2;
    expect_grid_inverts(options);
  }
  EXPECT_GT(products, 0);
  EXPECT_EQ(products_with_teams, 0);
  EXPECT_EQ(thread_binding(), pinned);
}

}  // namespace
}  // namespace starinv::test
