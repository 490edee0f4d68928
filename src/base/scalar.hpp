// The two scalar types, and what differs between them.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <type_traits>

#include "starinv/matrix.hpp"

namespace starinv {

template <class T>
inline constexpr bool is_complex = std::is_same_v<T, Complex>;

/// The scalar type, where it is known only at run time.
enum class Scalars { real, complex };

template <class T>
inline constexpr Scalars scalars_of = is_complex<T> ? Scalars::complex : Scalars::real;

inline Offset bytes_of(Scalars scalars) {
  return scalars == Scalars::complex ? sizeof(Complex) : sizeof(double);
}

/// Flops for each flop of the same work on real numbers.
inline double flop_weight(Scalars scalars) { return scalars == Scalars::complex ? 4 : 1; }

/// A general matrix stores its two triangles apart.
inline int sides_of(Symmetry symmetry) { return symmetry == Symmetry::general ? 2 : 1; }

/// For the public structs that say `complex` and `symmetry`.
template <class Described>
Scalars scalars_in(const Described& described) {
  return described.complex ? Scalars::complex : Scalars::real;
}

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

/// It has no early exit, so that it vectorises: only the largest exponent carries into the sign
/// bit.
template <class T>
bool all_finite(std::span<const T> values) {
  std::uint64_t carries = 0;
  for (const double part : std::span(reinterpret_cast<const double*>(values.data()),
                                     values.size_bytes() / sizeof(double)))
    carries |= (std::bit_cast<std::uint64_t>(part) << 1 >> 1) + (std::uint64_t{1} << 52);
  return carries >> 63 == 0;
}

/// The size of a container, as a signed count.
template <class Container>
Index count(const Container& container) {
  return static_cast<Index>(container.size());
}

}  // namespace starinv

// NOLINTBEGIN(bugprone-macro-parentheses): the name of a template takes none.
/// Instantiates a template for each scalar type. A function must be the only template of its name.
#define STARINV_INSTANTIATE(function)                   \
  template decltype(function<double>) function<double>; \
  template decltype(function<::starinv::Complex>) function<::starinv::Complex>
/// For any other: Type<T> is the type of the function.
#define STARINV_INSTANTIATE_AS(Type, function) \
  template Type<double> function;              \
  template Type<::starinv::Complex> function
/// For a template on the scalars of a matrix, and on those of an operand.
#define STARINV_INSTANTIATE_MIXED(function)                                                     \
  template decltype(function<double, double>) function<double, double>;                         \
  template decltype(function<double, ::starinv::Complex>) function<double, ::starinv::Complex>; \
  template decltype(function<::starinv::Complex, ::starinv::Complex>)                           \
      function<::starinv::Complex, ::starinv::Complex>
#define STARINV_INSTANTIATE_CLASS(name) \
  template class name<double>;          \
  template class name<::starinv::Complex>
// NOLINTEND(bugprone-macro-parentheses)
