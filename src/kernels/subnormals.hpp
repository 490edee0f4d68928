#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace starinv {

/// While it lives, this thread takes numbers below 2.2e-308 for zero, and is not slowed by them.
///
/// Entries of the factor and of the inverse decay with distance, down to such numbers. It is only
/// for arithmetic on the scaled matrix, whose largest entries are near 1.
class FlushedSubnormals {
 public:
  FlushedSubnormals() : before_(mode()) { set_mode(before_ | flush); }
  FlushedSubnormals(const FlushedSubnormals&) = delete;
  FlushedSubnormals& operator=(const FlushedSubnormals&) = delete;
  ~FlushedSubnormals() { set_mode(before_); }

 private:
#if defined(__x86_64__)
  static constexpr std::uint64_t flush = 0x8040;  // Results (FTZ) and operands (DAZ).
  static std::uint64_t mode() { return _mm_getcsr(); }
  static void set_mode(std::uint64_t mode) { _mm_setcsr(static_cast<unsigned>(mode)); }
#elif defined(__aarch64__)
  static constexpr std::uint64_t flush = 1 << 24;
  static std::uint64_t mode() {
    std::uint64_t mode = 0;
    asm volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
  }
  static void set_mode(std::uint64_t mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
#else
  static constexpr std::uint64_t flush = 0;
  static std::uint64_t mode() { return 0; }
  static void set_mode(std::uint64_t /*mode*/) {}
#endif

  std::uint64_t before_;
};

}  // namespace starinv
