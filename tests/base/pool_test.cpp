#include "base/pool.hpp"

#include <cstring>

#include "support/world.hpp"

namespace starinv::test {
namespace {

TEST(Pool, JoinsNeighbouringGapsAndServesTheFirstThatFits) {
  Pool pool;
  std::array<Pool::Buffer, 4> buffers;
  for (Pool::Buffer& buffer : buffers) buffer = pool.take(640);
  const void* first = buffers[0].get();
  buffers[0].reset();
  buffers[2].reset();
  EXPECT_GT(pool.take(1280).get(), buffers[3].get());
  buffers[1].reset();
  EXPECT_EQ(pool.take(1920).get(), first);
}

TEST(Pool, KnowsTheMostThatWasOutInARun) {
  Pool pool;
  pool.begin_run(0);
  const Pool::Buffer kept = pool.take(100);
  pool.take(1000).reset();
  pool.take(10).reset();
  EXPECT_EQ(pool.peak_bytes(), 1100U);
  pool.begin_run(0);
  EXPECT_EQ(pool.peak_bytes(), 100U);
}

TEST(Pool, ReturnsManyPagesOnceNoBufferIsOut) {
  Pool pool;
  const auto first_byte = [](const Pool::Buffer& buffer) -> char& {
    return *static_cast<char*>(buffer.get());
  };
  first_byte(pool.take(64)) = 1;
  pool.shrink();
  Pool::Buffer large = pool.take(std::size_t{16} << 20);
  pool.shrink();
  EXPECT_EQ(first_byte(large), 1);
  large.reset();
  pool.shrink();
  EXPECT_EQ(first_byte(pool.take(64)), 0);
}

TEST(Pool, GivesItsSpareWhenMemoryRunsOut) {
  constexpr std::size_t largest_message = 4096;
  constexpr std::size_t beyond_any_address_space = std::size_t{1} << 60;
  Pool pool;
  pool.begin_run(largest_message);
  EXPECT_FALSE(pool.exhausted());

  Pool::Buffer spare = pool.take(beyond_any_address_space);
  const void* address = spare.get();
  EXPECT_TRUE(pool.exhausted());
  ASSERT_NE(address, nullptr);
  std::memset(spare.get(), 1, largest_message);
  EXPECT_EQ(pool.take(beyond_any_address_space).get(), address);
  spare.reset();

  pool.begin_run(largest_message);
  EXPECT_NE(pool.take(largest_message).get(), address);
  EXPECT_FALSE(pool.exhausted());
}

}  // namespace
}  // namespace starinv::test
