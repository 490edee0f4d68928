#include "factor/singular.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace starinv {
namespace {

/// Those in which it is large, the largest first.
std::vector<Index> rows_of_null_vector(std::span<const double> null_vector) {
  if (null_vector.empty() || !all_finite<double>(null_vector)) return {};
  const double largest = *std::ranges::max_element(null_vector);
  std::vector<Index> rows;
  for (Index i = 0; i < count(null_vector); ++i) {
    if (null_vector[i] >= largest / 10) rows.push_back(i);
  }
  // Entries that agree to three digits keep their order.
  std::ranges::stable_sort(rows, std::greater(),
                           [&](Index row) { return std::round(1e3 * null_vector[row] / largest); });
  return rows;
}

}  // namespace

Error singular_error(std::string_view kind, Index line, std::span<const double> null_vector) {
  constexpr std::size_t most_named = Error::most_rows - 1;
  const std::vector<Index> large = rows_of_null_vector(null_vector);
  std::vector<Index> rows{line};
  std::string where;
  for (const Index row : std::span(large).first(std::min(large.size(), most_named))) {
    where += fmt::format("{}{}", where.empty() ? "" : ", ", row + 1);
    if (row != line) rows.push_back(row);
  }
  if (large.size() > most_named)
    where += fmt::format(", and of like size in {} more", large.size() - most_named);
  if (!large.empty())
    where =
        fmt::format(" Its null vector is largest in row{} {}.", large.size() > 1 ? "s" : "", where);
  return {ErrorKind::numerical,
          fmt::format("the matrix is singular: {0} {1} is zero or depends on other {0}s, to "
                      "working precision.{2} "
                      "The usual cures are to fix or remove one unknown of each free mode, to add "
                      "a constraint as "
                      "a border row, or to add a prior or a small shift to the diagonal",
                      kind, line + 1, where),
          rows};
}

}  // namespace starinv
