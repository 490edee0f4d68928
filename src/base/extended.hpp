// Sums with twice the digits of a double, after Knuth and Dekker.
#pragma once

#include "base/scalar.hpp"

namespace starinv {

/// a x + y, with one rounding of each part.
inline double fused(double a, double x, double y) { return std::fma(a, x, y); }
inline Complex fused(double a, Complex x, Complex y) {
  return {std::fma(a, x.real(), y.real()), std::fma(a, x.imag(), y.imag())};
}

/// The sum of its parts. Additions leave them as they come: the low one only gathers the errors.
template <class T>
struct Extended {
  T high{};
  T low{};

  T rounded() const { return high + low; }

  void add(T term) {
    const T sum = high + term;
    const T taken = sum - high;
    low += (high - (sum - taken)) + (term - taken);
    high = sum;
  }

  void add_product(double a, T x) {
    // A compiler may fuse a plain a * x into the sums of add(), whose errors are then wrong.
    const T product = fused(a, x, T{});
    low += fused(a, x, -product);
    add(product);
  }
  void add_product(Complex a, T x) {
    add_product(a.real(), x);
    add_product(a.imag(), T(-x.imag(), x.real()));
  }

  /// With all the digits that fit in the high part.
  Extended tidy() const {
    Extended result{high};
    result.add(low);
    return result;
  }

  friend Extended operator+(Extended a, Extended b) {
    a.add(b.high);
    a.low += b.low;
    return a;
  }
};

/// Runs body() with std::fma as one instruction, where the processor has that and the build does
/// not assume it.
#ifdef __x86_64__
template <class Body>
[[gnu::target("fma"), gnu::flatten]] void with_fma_instruction(const Body& body) {
  body();
}

template <class Body>
void with_fast_fma(const Body& body) {
  __builtin_cpu_supports("fma") ? with_fma_instruction(body) : body();
}
#else
template <class Body>
void with_fast_fma(const Body& body) {
  body();
}
#endif

}  // namespace starinv
