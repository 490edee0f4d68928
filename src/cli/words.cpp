#include "cli/words.hpp"

#include <charconv>
#include <cmath>
#include <limits>

namespace starinv::cli {
namespace {

template <class Number>
std::optional<Number> parse_all(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number number{};
  const char* end = text.data() + text.size();
  const std::from_chars_result result = std::from_chars(text.data(), end, number);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return number;
}

/// At the last sign that does not belong to an exponent.
std::size_t start_of_last_term(std::string_view text) {
  for (std::size_t at = text.size(); at-- > 1;) {
    const bool sign = text[at] == '+' || text[at] == '-';
    if (sign && text[at - 1] != 'e' && text[at - 1] != 'E') return at;
  }
  return 0;
}

/// What stands before the `i`, where a 1 may be left out.
std::optional<double> parse_coefficient(std::string_view text) {
  if (text.empty() || text == "+") return 1;
  return text == "-" ? -1 : parse_real(text);
}

}  // namespace

std::optional<int> parse_count(std::string_view text) {
  const std::optional<int> number = parse_all<int>(text);
  return number && *number >= 1 ? number : std::nullopt;
}

std::optional<double> parse_real(std::string_view text) {
  const std::optional<double> number = parse_all<double>(text);
  return number && std::isfinite(*number) ? number : std::nullopt;
}

std::optional<Complex> parse_complex(std::string_view text) {
  if (!text.ends_with('i') && !text.ends_with('j')) return parse_real(text);
  text.remove_suffix(1);
  const std::size_t cut = start_of_last_term(text);
  const std::optional<double> real = cut == 0 ? 0 : parse_real(text.substr(0, cut));
  const std::optional<double> imaginary = parse_coefficient(text.substr(cut));
  if (!real || !imaginary) return std::nullopt;
  return Complex(*real, *imaginary);
}

std::optional<Grid> parse_grid(std::string_view text) {
  const std::size_t cut = text.find_first_of("xX");
  if (cut == std::string_view::npos) return std::nullopt;
  const std::optional<int> rows = parse_count(text.substr(0, cut));
  const std::optional<int> columns = parse_count(text.substr(cut + 1));
  if (!rows || !columns || *rows > std::numeric_limits<int>::max() / *columns) return std::nullopt;
  return Grid{*rows, *columns};
}

}  // namespace starinv::cli
