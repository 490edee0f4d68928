// Two singles take the room of a double, and two doubles that of a quadruple. Read as the wrong
// type, short numbers become long, and the end of a mantissa becomes a number of any magnitude. So
// the two readings are compared by how many decimal digits it takes to describe them.
#include "io/petsc_precision.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <limits>
#include <set>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

constexpr Offset most_samples = 1000;
/// By how many digits a reading may be longer than the other, by chance.
constexpr double chance_digits = 2;
constexpr double digits_a_bit = 0.30103;
constexpr int quadruple_bits = 113;

/// In binary or decimal, whichever is shorter. A number that stops early must also say where.
template <class Real>
double digits_of(Real x, int bits = std::numeric_limits<Real>::digits) {
  if (x == 0) return 0;
  if (!std::isfinite(x)) return HUGE_VAL;
  std::array<char, 32> text{};
  char* end = std::to_chars(text.begin(), text.end(), x, std::chars_format::scientific).ptr;
  const auto decimal = static_cast<double>(std::count_if(
      text.begin(), std::find(text.begin(), end, 'e'), [](char c) { return c >= '0'; }));
  int exponent = 0;
  const auto mantissa =
      static_cast<std::uint64_t>(std::ldexp(std::frexp(std::abs(x), &exponent), 60));
  const int used = 60 - std::countr_zero(mantissa);
  return std::min(
      {decimal + std::log10(decimal), used * digits_a_bit + std::log10(used), bits * digits_a_bit});
}

/// Some distinct values, read in one way.
struct Description {
  double digits = 0;
  bool whole = true;  ///< All are small integers.

  /// A wider type has more bits of exponent, and so makes ordinary numbers huge or tiny.
  void add(double x, double its_digits) {
    const bool ordinary = x == std::trunc(x) && std::abs(x) < 0x1p25;
    digits += its_digits + (ordinary ? 0 : std::log10(1 + std::abs(std::logb(x))));
    whole = whole && x == std::trunc(x) && std::abs(x) <= 100;
  }
  bool is_simpler_than(const Description& other) const {
    return digits + chance_digits < other.digits ||
           (whole && !other.whole && digits <= other.digits);
  }
};

using Samples = std::set<std::string>;

/// As pairs of this type. The second parts must be of a size with the first.
template <class Real>
Description as_pairs(const Samples& samples) {
  const NumberType type{NumberType::Kind::complex, 2 * sizeof(Real), true};
  double scale = 0;
  for (const std::string& bytes : samples)
    scale = std::max(scale, std::abs(type.value_at(bytes.data()).real()));
  Description description;
  for (const std::string& bytes : samples) {
    const Complex z = type.value_at(bytes.data());
    description.add(z.real(), digits_of(static_cast<Real>(z.real())));
    description.digits += digits_of(static_cast<Real>(z.imag()));
    description.whole = description.whole && z.imag() == std::trunc(z.imag());
    if (!std::isnormal(z.imag()) || !std::isnormal(scale)) continue;
    const double above = std::logb(z.imag()) - std::logb(scale);
    const double below = std::logb(z.real()) - std::logb(z.imag());
    // Rounding errors of the first part are as likely as anything.
    const double unlikely_bits =
        std::max({0.0, above - 10, below - std::numeric_limits<Real>::digits});
    description.digits += std::min(unlikely_bits / 4, 8.0);
  }
  return description;
}

Description as_doubles(const Samples& samples) {
  Description description;
  for (const std::string& bytes : samples) {
    const double x = NumberType{NumberType::Kind::real, 8, true}.value_at(bytes.data()).real();
    description.add(x, digits_of(x));
  }
  return description;
}

/// A sign, 15 bits of exponent and 112 of mantissa. Ordinary doubles become huge or tiny so.
Description as_quadruples(const Samples& samples) {
  const NumberType word{NumberType::Kind::unsigned_integer, 8, true};
  Description description;
  for (const std::string& bytes : samples) {
    const auto high = static_cast<std::uint64_t>(word.integer_at(bytes.data()));
    const auto low = static_cast<std::uint64_t>(word.integer_at(&bytes[8]));
    if (high << 1 == 0 && low == 0) continue;
    const int exponent = static_cast<int>(high >> 48 & 0x7fff) - 16383;
    const double x =
        std::ldexp(1 + std::ldexp(static_cast<double>(high << 16 | low >> 48), -64), exponent);
    const bool is_double = low << 4 == 0;
    description.add(
        x, (is_double ? digits_of(x) : quadruple_bits * digits_a_bit) + std::abs(exponent) / 4.0);
  }
  return description;
}

}  // namespace

void require_precision(const Bytes& file, Offset offset, Offset values, const NumberType& type) {
  const Offset size = std::max(type.bytes, 8);
  const Offset items = values * type.bytes / size;
  const Offset taken = std::min(items, most_samples);
  Samples samples;
  for (Offset k = 0; k < taken; ++k)
    samples.insert(file.piece(offset + k * items / taken * size, size));
  std::string_view other;
  if (type.bytes == 16) {
    if (as_quadruples(samples).is_simpler_than(as_pairs<double>(samples)))
      other = "real in quadruple precision, and not complex in double";
  } else if (type.bytes == 8) {
    if (as_pairs<float>(samples).is_simpler_than(as_doubles(samples)))
      other = "complex in single precision, and not real in double";
  } else if (as_doubles(samples).is_simpler_than(as_pairs<float>(samples))) {
    other = "the first half of a truncated file in double precision, and not single";
  }
  if (other.empty()) return;
  fail(ErrorKind::input,
       "{}: PETSc does not record its precision, and these values can well be {}. Save the matrix "
       "as Matrix Market text",
       file.name(), other);
}

}  // namespace starinv::io
