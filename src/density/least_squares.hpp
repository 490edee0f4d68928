// The small dense problems of rational approximation.
#pragma once

#include <cstddef>
#include <vector>

namespace starinv {

/// A real matrix by columns, zero at first.
struct Table {
  Table(int height, int width)
      : rows(height), columns(width), values(static_cast<std::size_t>(height) * width) {}

  double& operator()(int i, int j) { return values[position(i, j)]; }
  const double& operator()(int i, int j) const { return values[position(i, j)]; }
  std::size_t position(int i, int j) const { return static_cast<std::size_t>(j) * rows + i; }

  int rows;
  int columns;
  std::vector<double> values;
};

/// R of the QR factorization of [A; damping I 0], where I has `unknowns` columns. R is square.
Table damped_triangle(const Table& a, int unknowns, double damping);

/// Given R of [A B], with B the last `sides` columns and A the first `unknowns`, the X that
/// minimises |A X - B|.
Table least_squares_solution(const Table& r, int unknowns, int sides);

/// The inverse of R's leading block.
Table triangle_inverse(const Table& r, int order);

/// C -= A B.
void subtract_product(const Table& a, const Table& b, Table& c);

}  // namespace starinv
