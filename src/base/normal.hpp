// Standard normal numbers that depend on a key alone, by Marsaglia and Tsang's ziggurat.
#pragma once

#include <array>
#include <cmath>

#include "base/hash.hpp"

namespace starinv {

class Ziggurat {
 public:
  static const Ziggurat& only() {
    static const Ziggurat tables;
    return tables;
  }

  double operator()(std::uint64_t key) const {
    const std::uint64_t bits = scramble(key);
    const double x = signed_uniform(bits) * widths_[bits % layers];
    return std::abs(x) < widths_[bits % layers + 1] ? x : at_edge(bits, x);
  }

 private:
  static constexpr std::size_t layers = 256;
  /// With this tail, so many layers of one area end at the top of the bell.
  static constexpr double tail = 3.6541528853610088;

  static double bell(double x) { return std::exp(-x * x / 2); }
  static double signed_uniform(std::uint64_t bits) {
    return static_cast<double>(static_cast<std::int64_t>(bits) >> 11) * 0x1p-52;
  }
  /// In (0, 1], from the next bits.
  static double next_uniform(std::uint64_t& bits) {
    bits = scramble(bits);
    return static_cast<double>((bits >> 11) + 1) * 0x1p-53;
  }

  Ziggurat() {
    const double area =
        tail * bell(tail) + std::sqrt(std::acos(0.0)) * std::erfc(tail / std::sqrt(2));
    widths_ = {area / bell(tail), tail};
    for (std::size_t i = 2; i < layers; ++i)
      widths_[i] = std::sqrt(-2 * std::log(area / widths_[i - 1] + bell(widths_[i - 1])));
  }

  [[gnu::noinline]] double at_edge(std::uint64_t bits, double x) const {
    const std::size_t layer = bits % layers;
    while (layer == 0) {
      const double beyond = -std::log(next_uniform(bits)) / tail;
      if (-2 * std::log(next_uniform(bits)) > beyond * beyond)
        return std::copysign(tail + beyond, x);
    }
    const double height =
        std::lerp(bell(widths_[layer]), bell(widths_[layer + 1]), next_uniform(bits));
    return height < bell(x) ? x : (*this)(bits);
  }

  std::array<double, layers + 1> widths_{};  ///< From the base up. The base holds the tail too.
};

}  // namespace starinv
