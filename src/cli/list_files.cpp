#include "cli/list_files.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "cli/inputs.hpp"

namespace starinv::cli {

PriorityFunction read_priorities(Run& run, const std::string& path) {
  return [numbers = read_numbers(path, read_options(run))](std::span<const Supernode>) {
    return numbers;
  };
}

MappingFunction read_mapping(Run& run, const std::string& path) {
  const std::vector<double> numbers = read_numbers(path, read_options(run));
  if (numbers.size() % 2 != 0) {
    throw Error(
        ErrorKind::input,
        fmt::format("{} has {} numbers, but needs two for each supernode: a row and a column", path,
                    numbers.size()));
  }
  const auto whole = [&](double number) {
    if (number == std::trunc(number) && std::abs(number) <= std::numeric_limits<int>::max())
      return static_cast<int>(number);
    throw Error(ErrorKind::input,
                fmt::format("{}: {} is no row or column of a grid", path, number));
  };
  std::vector<GridPlace> places;
  for (std::size_t at = 0; at < numbers.size(); at += 2)
    places.push_back({whole(numbers[at]), whole(numbers[at + 1])});

  // `analyze` first lays the matrix out on the ranks that it runs on, which the file is not for.
  return [places, meant = run.arguments.solver.grid](std::span<const Supernode> tree, Grid grid) {
    const bool other =
        meant.rows != 0 && (grid.rows != meant.rows || grid.columns != meant.columns);
    return other ? std::vector<GridPlace>(tree.size()) : places;
  };
}

}  // namespace starinv::cli
