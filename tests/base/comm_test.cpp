#include <numeric>

#include "base/fail.hpp"
#include "support/world.hpp"

namespace starinv::test {

TEST(Comm, AnErrorOnOneRankReachesRanksInsideACollective) {
  const Comm comm = world();
  EXPECT_TRUE(fails_with(ErrorKind::input, "bad on the last rank", [&] {
    comm.together([&] {
      if (comm.rank() == comm.size() - 1) fail(ErrorKind::input, "bad on the last rank");
      comm.together([&] { return comm.sum(1); });
    });
  }));
  EXPECT_EQ(comm.sum(1), comm.size());
}

TEST(Comm, AFailedAllocationIsASystemErrorEverywhere) {
  const Comm comm = world();
  EXPECT_TRUE(fails_with(ErrorKind::system, "out of memory", [&] {
    comm.together([&] { return Array<char>(comm.root() ? std::size_t{1} << 60 : 1).size(); });
  }));
}

TEST(Comm, GatherKeepsTheOrderOfRanks) {
  const Comm comm = world();
  const std::vector<int> mine{2 * comm.rank(), 2 * comm.rank() + 1};
  std::vector<int> expected(comm.root() ? 2 * comm.size() : 0);
  std::iota(expected.begin(), expected.end(), 0);
  EXPECT_EQ(comm.gather(std::span(mine)), expected);
}

}  // namespace starinv::test
