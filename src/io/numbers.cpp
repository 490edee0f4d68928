#include "io/numbers.hpp"

#include <charconv>
#include <clocale>
#include <cmath>
#include <cstdlib>

#include "base/fail.hpp"
#include "base/number_text.hpp"
#include "io/text.hpp"

namespace starinv::io {
namespace {

template <class T>
std::optional<T> parse_plain(std::string_view word) {
  T value{};
  const char* const end = word.data() + word.size();
  const auto [stop, status] = std::from_chars(word.data(), end, value);
  if (stop != end || status == std::errc::invalid_argument) return std::nullopt;
  if (status == std::errc()) return value;
  if constexpr (std::is_same_v<T, double>) {
    // Out of range: strtod tells underflow, which is zero, from overflow.
    static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
    return strtod_l(std::string(word).c_str(), nullptr, plain);
  }
  return std::nullopt;
}

/// Fortran writes 1.5D+03, and drops the letter before three digits: 1.5-103.
std::string with_plain_exponent(std::string_view word) {
  std::string text(word);
  const std::size_t at = text.find_first_not_of("0123456789.", 1);
  if (at == std::string::npos) return text;
  if (std::string_view("dDqQ").find(text[at]) != std::string_view::npos) {
    text[at] = 'e';
  } else if ((text[at] == '+' || text[at] == '-') && text.size() == at + 4 && text.find('.') < at) {
    text.insert(at, 1, 'e');
  }
  return text;
}

[[noreturn]] void refuse(std::string_view word, std::string_view wanted) {
  if (word.find_first_of(",;") != std::string_view::npos) {
    fail(ErrorKind::input,
         "{} has a decimal comma or a separator: write decimal points, and blanks between numbers",
         quote(word));
  }
  fail(ErrorKind::input, "expected {}, found {}", wanted, quote(word));
}

}  // namespace

std::optional<double> parse_real(std::string_view word) {
  if (word.starts_with('+') && !word.starts_with("+-")) word.remove_prefix(1);
  if (const auto value = parse_plain<double>(word)) return value;
  return parse_plain<double>(with_plain_exponent(word));
}

std::optional<Offset> parse_integer(std::string_view word) {
  if (const auto value = parse_plain<Offset>(word)) return value;
  const auto real = parse_real(word);
  if (!real || !(std::abs(*real) < 0x1p53) || *real != std::floor(*real)) return std::nullopt;
  return static_cast<Offset>(*real);
}

std::optional<Complex> parse_value(std::string_view cell) {
  if (!looks_complex(cell)) return parse_real(cell);
  if (cell.starts_with('(') && cell.ends_with(')')) cell = cell.substr(1, cell.size() - 2);
  std::string text;
  for (const std::string_view word : words_of(cell)) {
    const bool joins = text.empty() || text.find_last_of("+-,") == text.size() - 1 ||
                       word.find_first_of("+-,") == 0;
    text += (joins ? "" : " ") + lower_case(word);
  }
  if (const std::size_t comma = text.find(','); comma != npos) {
    const auto real = parse_real(text.substr(0, comma));
    const auto imaginary = parse_real(text.substr(comma + 1));
    if (!real || !imaginary) return std::nullopt;
    return Complex(*real, *imaginary);
  }
  if (text.ends_with("im")) text.pop_back();
  if (const std::size_t signs = text.find("+-"); signs != npos) text.erase(signs, 1);
  // A spreadsheet's (1.5) is negative, so only a complex number may be in parentheses.
  return looks_complex(text) ? parse_shift(text) : std::nullopt;
}

Complex to_finite_value(std::string_view cell) {
  if (!looks_complex(cell)) return to_finite(cell);
  const std::optional<Complex> value = parse_value(cell);
  if (!value || !std::isfinite(value->real()) || !std::isfinite(value->imag()))
    fail(ErrorKind::input, "expected a finite number, found {}", quote(cell));
  return *value;
}

double to_finite(std::string_view word) {
  const auto value = parse_real(word);
  if (!value) refuse(word, "a number");
  if (!std::isfinite(*value))
    fail(ErrorKind::input, "the value {} is NaN or infinite", quote(word));
  return *value;
}

Offset to_integer(std::string_view word) {
  const auto value = parse_integer(word);
  if (!value) refuse(word, "a whole number");
  return *value;
}

Index to_index(Offset index, Index n) {
  if (index == 0) {
    fail(
        ErrorKind::input,
        "an index is 0, but indices count from 1: if the file counts from 0, add 1 to every index");
  }
  if (index < 0 || index > n)
    fail(ErrorKind::input, "the index {} is out of range 1 to {}", index, n);
  return static_cast<Index>(index - 1);
}

std::string quote(std::string_view word) {
  constexpr std::size_t longest = 40;
  std::string text(word.substr(0, longest));
  for (char& letter : text) {
    if (letter < ' ' || letter > '~') letter = '?';
  }
  return fmt::format("'{}{}'", text, word.size() > longest ? "..." : "");
}

}  // namespace starinv::io
