// All tests of this folder run in a program that has called plain MPI_Init.
#include <atomic>
#include <thread>

#include "support/samples.hpp"

namespace {

const std::thread::id main_thread = std::this_thread::get_id();
std::atomic<int> own_calls = 0;
std::atomic<int> foreign_calls = 0;

void note_call() { ++(std::this_thread::get_id() == main_thread ? own_calls : foreign_calls); }

[[maybe_unused]] const int started = [] {
  MPI_Init(nullptr, nullptr);
  return std::atexit([] { MPI_Finalize(); });
}();

}  // namespace

extern "C" int MPI_Isend(const void* data, int count, MPI_Datatype type, int to, int tag,
                         MPI_Comm comm, MPI_Request* request) {
  note_call();
  return PMPI_Isend(data, count, type, to, tag, comm, request);
}

extern "C" int MPI_Irecv(void* data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
                         MPI_Request* request) {
  note_call();
  return PMPI_Irecv(data, count, type, from, tag, comm, request);
}

extern "C" int MPI_Testsome(int count, MPI_Request* requests, int* found, int* which,
                            MPI_Status* statuses) {
  note_call();
  return PMPI_Testsome(count, requests, found, which, statuses);
}

namespace starinv::test {

TEST(SingleThread, BothEnginesCallMpiFromTheCallerAlone) {
  ASSERT_FALSE(other_threads_may_call_mpi());
  Random random(3);
  for (const Grid grid : world_grids()) {
    for (const Engine engine : {Engine::starpu, Engine::mpi}) {
      for (const Field field : {real_symmetric, complex_general}) {
        Options options = world_options();
        options.grid = grid;
        options.engine = engine;
        options.threads = 2;
        options.block_size = 6;
        options.subtrees = field.complex;
        expect_matches_dense(dominant_matrix(120, grid_shape(10), field, random), field.complex,
                             options);
      }
    }
  }
  EXPECT_EQ(foreign_calls, 0);
  EXPECT_EQ(own_calls > 0, world().size() > 1);
}

TEST(SingleThread, LargeMessagesAndOtherLibrariesServe) {
  Random random(4);
  const DenseMatrix a = dominant_matrix(900, random_shape(900, 30, random), real_symmetric, random);
  Options options = world_options();
  expect_matches_dense(a, false, options);
  options.ordering = Ordering::ptscotch;
  options.factorizer = Factorizer::superlu;
  expect_matches_dense(dominant_matrix(120, grid_shape(10), real_symmetric, random), false,
                       options);
  EXPECT_EQ(foreign_calls, 0);
}

}  // namespace starinv::test
