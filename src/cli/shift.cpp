#include "cli/shift.hpp"

#include "options/numbers.hpp"

namespace starinv::cli {
namespace {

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

std::optional<Complex> parse_shift(std::string_view text) {
  if (!text.ends_with('i') && !text.ends_with('j')) return parse_real(text);
  text.remove_suffix(1);
  const std::size_t cut = start_of_last_term(text);
  const std::optional<double> real = cut == 0 ? 0 : parse_real(text.substr(0, cut));
  const std::optional<double> imaginary = parse_coefficient(text.substr(cut));
  if (!real || !imaginary) return std::nullopt;
  return Complex(*real, *imaginary);
}

}  // namespace starinv::cli
