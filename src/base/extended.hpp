// Sums with twice the digits of a double, after Knuth and Dekker.
#pragma once

#include "base/scalar.hpp"

namespace starinv {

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
    const T product = a * x;
    if constexpr (is_complex<T>) {
      low += T(std::fma(a, x.real(), -product.real()), std::fma(a, x.imag(), -product.imag()));
    } else {
      low += std::fma(a, x, -product);
    }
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
