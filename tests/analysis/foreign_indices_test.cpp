#include "analysis/foreign_indices.hpp"

#include <gtest/gtest.h>

#include <cstdint>

namespace starinv {
namespace {

TEST(ForeignIndices, AreWidenedOnlyForAWiderLibrary) {
  const std::vector<Index> indices{3, 2'000'000'000, 0};
  EXPECT_EQ(ForeignIndices<Index>(indices).data(), indices.data());
  const ForeignIndices<std::int64_t> wide(indices);
  EXPECT_EQ(own_indices(std::vector<std::int64_t>(wide.data(), wide.data() + 3)), indices);
  EXPECT_NE(ForeignIndices<std::int64_t>(std::span<const Index>()).data(), nullptr);
}

}  // namespace
}  // namespace starinv
