#pragma once

#include <cstdint>

namespace starinv {

/// A one-to-one map under which each bit of x changes about half of the result's.
inline std::uint64_t scramble(std::uint64_t x) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;  // 2⁶⁴ / φ
  x = (x + 1) * golden_ratio;
  x = (x ^ (x >> 32)) * golden_ratio;
  x = (x ^ (x >> 29)) * golden_ratio;
  return x ^ (x >> 32);
}

}  // namespace starinv
