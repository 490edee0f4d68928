// What every test program shares. Each test runs on all ranks of the world.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <functional>
#include <string>

#include "base/comm.hpp"

namespace starinv::test {

Comm world();

/// For a property test: so many seeds, or the few where each takes far longer, which is on several
/// ranks and under the sanitizers.
int seeds_of(int many, int few);

/// The folder of public matrices, which may be absent.
std::filesystem::path public_matrices();

/// Succeeds if body() throws an Error of this kind whose message holds `words`.
testing::AssertionResult fails_with(ErrorKind kind, const std::string& words,
                                    const std::function<void()>& body);

}  // namespace starinv::test

#define SKIP_WITHOUT_PUBLIC_MATRICES()                              \
  if (!std::filesystem::exists(::starinv::test::public_matrices())) \
  GTEST_SKIP() << "the public matrices are absent"
