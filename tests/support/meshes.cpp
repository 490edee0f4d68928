#include "support/meshes.hpp"

#include <numbers>

#include "support/world.hpp"

namespace starinv::test {

Matrix<double> mesh(Index side, Symmetry symmetry,
                    const std::function<double(Index, Index)>& entry) {
  const Index n = side * side;
  Matrix<double> a{{n}, {}, symmetry};
  for (Index j = 0; j < n && world().root(); ++j) {
    for (const Index i : {j - side, j - 1, j, j + 1, j + side}) {
      const bool inside = i >= 0 && i < n && (i / side == j / side || i % side == j % side);
      if (!inside || (i < j && symmetry != Symmetry::general)) continue;
      a.pattern.rows.push_back(i);
      a.values.push_back(entry(i, j));
    }
    a.pattern.column_starts.push_back(count(a.values));
  }
  return a;
}

double laplacian_entry(Index side, Index i, Index j) {
  const auto neighbours = [&](Index x) { return x == 0 || x == side - 1 ? 1 : 2; };
  return i != j ? -1 : neighbours(i % side) + neighbours(i / side);
}

std::vector<double> laplacian_variances(Index side, double shift) {
  const auto level = [&](Index k) {
    return 4 * std::pow(std::sin(std::numbers::pi * k / (2 * side)), 2);
  };
  std::vector<double> squares;  // By point and mode.
  for (Index at = 0; at < side * side; ++at) {
    const Index x = at / side;
    const Index k = at % side;
    squares.push_back(std::pow(std::cos(std::numbers::pi * k * (x + 0.5) / side), 2) *
                      (k == 0 ? 1 : 2) / side);
  }
  std::vector<double> partial(
      squares.size());  // By point along one axis, and mode along the other.
  for (Index k = 0; k < side; ++k) {
    for (Index l = k == 0 && shift == 0 ? 1 : 0; l < side; ++l) {
      const double weight = 1 / (level(k) + level(l) + shift);
      for (Index x = 0; x < side; ++x) partial[x * side + l] += squares[x * side + k] * weight;
    }
  }
  std::vector<double> variances(squares.size());
  for (Index at = 0; at < side * side; ++at) {
    for (Index l = 0; l < side; ++l)
      variances[at] += partial[at / side * side + l] * squares[at % side * side + l];
  }
  return variances;
}

}  // namespace starinv::test
