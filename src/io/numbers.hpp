// Numbers as programs and people write them, in any locale. Errors name the cause, and the caller
// adds the place.
#pragma once

#include <string>
#include <string_view>

#include "starinv/matrix.hpp"

namespace starinv::io {

/// Also with a leading `+` or a Fortran exponent. May be NaN or infinite.
std::optional<double> parse_real(std::string_view word);

/// Also a real number that is whole, such as `3.0e+00`.
std::optional<Offset> parse_integer(std::string_view word);

/// Also a complex number: 1.5-2i, Julia's 1.5 - 2.0im, NumPy's (1.5-2j) or Octave's (1.5,-2).
std::optional<Complex> parse_value(std::string_view cell);
inline bool looks_complex(std::string_view cell) {
  return !cell.empty() && std::string_view("ijmIJM)").find(cell.back()) != std::string_view::npos;
}

Complex to_finite_value(std::string_view cell);
double to_finite(std::string_view word);
Offset to_integer(std::string_view word);

/// From 1-based to 0-based.
Index to_index(Offset index, Index n);

/// The word, short and printable, in quotes.
std::string quote(std::string_view word);

}  // namespace starinv::io
