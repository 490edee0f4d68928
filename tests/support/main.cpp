#include <cstdio>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "support/starpu_leak.hpp"
#include "support/world.hpp"

namespace {

/// Ranks other than the first print their failures and nothing else.
class FailurePrinter : public testing::EmptyTestEventListener {
 public:
  explicit FailurePrinter(int rank) : rank_(rank) {}
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    std::printf("rank %d: %s:%d: %s\n", rank_, result.file_name(), result.line_number(),
                result.message());
  }

 private:
  int rank_;
};

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  starinv::test::excuse_starpu_leak();
#ifdef __SANITIZE_ADDRESS__
  {
    const __lsan::ScopedDisabler open_mpi_leaks;
    starinv::test::world();
  }
#endif
  if (const int rank = starinv::test::world().rank(); rank != 0) {
    auto& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailurePrinter(rank));
  }
  const int status = RUN_ALL_TESTS();
#ifdef __SANITIZE_ADDRESS__
  __lsan_do_leak_check();  // While Open MPI still knows what it has allocated.
#endif
  return status;
}
