// The mpi engine under an MPI with few tags, which this file makes of ours.
#include <atomic>

#include "support/samples.hpp"

namespace {

int pretended_limit = 0;
std::atomic<int> highest_tag = 0;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" int MPI_Comm_get_attr(MPI_Comm communicator, int key, void* value, int* found) {
  const int status = PMPI_Comm_get_attr(communicator, key, value, found);
  if (key == MPI_TAG_UB && pretended_limit > 0) *static_cast<int**>(value) = &pretended_limit;
  return status;
}

extern "C" int MPI_Irecv(void* data, int size, MPI_Datatype type, int from, int tag,
                         MPI_Comm communicator, MPI_Request* request) {
  if (type == MPI_BYTE && tag > highest_tag) highest_tag = tag;
  return PMPI_Irecv(data, size, type, from, tag, communicator, request);
}
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

namespace starinv::test {
namespace {

TEST(Tags, TheMpiEngineReusesThem) {
  if (world().size() == 1 || world().size() > 6) GTEST_SKIP() << "it takes a few ranks";
  Random random(4);
  const DenseMatrix a = dominant_matrix(144, grid_shape(12), real_general, random);
  Options options = world_options();
  options.engine = Engine::mpi;
  options.subtrees = false;
  options.block_size = 3;
  highest_tag = 0;
  expect_matches_dense(a, false, options);
  EXPECT_GT(world().max(highest_tag.load()), 1000);

  pretended_limit = 200;
  highest_tag = 0;
  expect_matches_dense(a, false, options);
  EXPECT_LE(highest_tag, pretended_limit);
  pretended_limit = 20;
  const Matrix<double> own = share_of<double>(a, world());
  EXPECT_TRUE(fails_with(ErrorKind::input, "tags for one block column",
                         [&] { Analysis(own.pattern, options).factorize(own).invert(); }));
  pretended_limit = 0;
}

}  // namespace
}  // namespace starinv::test
