// The numbers that options and shifts take. All of it is inline, since the tool's own options use
// it too.
#pragma once

#include <charconv>
#include <cmath>
#include <optional>
#include <string_view>

#include "starinv/matrix.hpp"

namespace starinv {

template <class Number>
std::optional<Number> parse_whole_text(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number number{};
  const char* end = text.data() + text.size();
  const std::from_chars_result result = std::from_chars(text.data(), end, number);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return number;
}

/// A whole number from 1 up.
inline std::optional<int> parse_count(std::string_view text) {
  const std::optional<int> number = parse_whole_text<int>(text);
  return number && *number >= 1 ? number : std::nullopt;
}

/// A finite number.
inline std::optional<double> parse_real(std::string_view text) {
  const std::optional<double> number = parse_whole_text<double>(text);
  return number && std::isfinite(*number) ? number : std::nullopt;
}

/// At the last sign that does not belong to an exponent.
inline std::size_t start_of_last_term(std::string_view text) {
  for (std::size_t at = text.size(); at-- > 1;) {
    const bool sign = text[at] == '+' || text[at] == '-';
    if (sign && text[at - 1] != 'e' && text[at - 1] != 'E') return at;
  }
  return 0;
}

/// What stands before the `i`, where a 1 may be left out.
inline std::optional<double> parse_coefficient(std::string_view text) {
  if (text.empty() || text == "+") return 1;
  return text == "-" ? -1 : parse_real(text);
}

/// Like `0.5`, `-1e-3i` or `0.5+0.01j`.
inline std::optional<Complex> parse_shift(std::string_view text) {
  if (!text.ends_with('i') && !text.ends_with('j')) return parse_real(text);
  text.remove_suffix(1);
  const std::size_t cut = start_of_last_term(text);
  const std::optional<double> real = cut == 0 ? 0 : parse_real(text.substr(0, cut));
  const std::optional<double> imaginary = parse_coefficient(text.substr(cut));
  if (!real || !imaginary) return std::nullopt;
  return Complex(*real, *imaginary);
}

}  // namespace starinv
