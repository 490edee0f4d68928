#include "cli/phrases.hpp"

#include <fmt/format.h>

#include <array>

namespace starinv::cli {

std::string grouped(Offset number) {
  if (number < 1000) return std::to_string(number);
  return fmt::format("{},{:03}", grouped(number / 1000), number % 1000);
}

std::string counted(Offset number, std::string_view noun) {
  return fmt::format("{} {}{}", grouped(number), noun, number == 1 ? "" : "s");
}

std::string scaled(double amount, std::string_view unit) {
  constexpr std::array prefixes{"", "k", "M", "G", "T", "P", "E"};
  std::size_t power = 0;
  for (; amount >= 999.5 && power + 1 < prefixes.size(); ++power) amount /= 1000;
  return fmt::format("{:.3g} {}{}", amount, prefixes[power], unit);
}

std::string duration(double seconds) {
  if (seconds >= 0.9995) return fmt::format("{:.2f} s", seconds);
  return fmt::format("{:.{}f} ms", 1000 * seconds, seconds < 0.01 ? 1 : 0);
}

std::string scalar(Complex z) {
  if (z.imag() == 0) return fmt::format("{:.13g}", z.real());
  return fmt::format("{:.13g}{:+.13g}i", z.real(), z.imag());
}

}  // namespace starinv::cli
