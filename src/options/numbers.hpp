// The numbers that options take. All of it is inline, since the tool's own options use it too.
#pragma once

#include <charconv>
#include <cmath>
#include <optional>
#include <string_view>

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

}  // namespace starinv
