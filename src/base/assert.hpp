#pragma once

#include <cstdio>
#include <cstdlib>

namespace starinv {

#ifdef STARINV_ASSERTIONS
inline constexpr bool assertions_enabled = true;
#else
inline constexpr bool assertions_enabled = false;
#endif

[[noreturn, gnu::cold]] inline void assertion_failed(const char* text, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: assertion failed: %s\n", file, line, text);
  std::abort();
}

}  // namespace starinv

/// An invariant of our own code, never a check of input. Only test builds evaluate it.
#define STARINV_ASSERT(condition)                \
  (!::starinv::assertions_enabled || (condition) \
       ? void()                                  \
       : ::starinv::assertion_failed(#condition, __FILE__, __LINE__))
