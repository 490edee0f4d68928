#include "factor/singular.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace starinv {
namespace {

std::string describe(std::span<const double> null_vector) {
  constexpr std::size_t most_named = 5;
  if (null_vector.empty() || !all_finite<double>(null_vector)) return "";
  const double largest = *std::ranges::max_element(null_vector);
  std::vector<Index> rows;
  for (Index i = 0; i < count(null_vector); ++i) {
    if (null_vector[i] >= largest / 10) rows.push_back(i + 1);
  }
  // Entries that agree to three digits keep their order.
  std::ranges::stable_sort(rows, std::greater(), [&](Index row) {
    return std::round(1e3 * null_vector[row - 1] / largest);
  });
  const std::size_t all = rows.size();
  const std::span named = std::span(rows).first(std::min(all, most_named));
  return fmt::format(
      " Its null vector is largest in row{} {}{}.", all > 1 ? "s" : "", fmt::join(named, ", "),
      all > most_named ? fmt::format(", and of like size in {} more", all - most_named) : "");
}

}  // namespace

std::string singular_message(std::string_view kind, Index line,
                             std::span<const double> null_vector) {
  return fmt::format(
      "the matrix is singular: {0} {1} is zero or depends on other {0}s, to working precision.{2} "
      "The usual cures are to fix or remove one unknown of each free mode, to add a constraint as "
      "a border row, or to add a prior or a small shift to the diagonal",
      kind, line + 1, describe(null_vector));
}

}  // namespace starinv
