// The two scalar types, and what differs between them.
#pragma once

#include <cmath>
#include <type_traits>

#include "starinv/matrix.hpp"

namespace starinv {

template <class T>
inline constexpr bool is_complex = std::is_same_v<T, Complex>;

inline double conjugate(double x) { return x; }
inline Complex conjugate(Complex x) { return std::conj(x); }

template <class T>
T conjugate_if(bool condition, T x) {
  return is_complex<T> && condition ? conjugate(x) : x;
}

/// |re| + |im|: within a factor √2 of the modulus, and much cheaper.
inline double magnitude(double x) { return std::abs(x); }
inline double magnitude(Complex x) { return std::abs(x.real()) + std::abs(x.imag()); }

template <class T>
bool is_finite(T x) {
  return std::isfinite(std::real(x)) && std::isfinite(std::imag(x));
}

/// The size of a container, as a signed count.
template <class Container>
Index count(const Container& container) {
  return static_cast<Index>(container.size());
}

}  // namespace starinv
