#include "density/least_squares.hpp"

#include <algorithm>

#include "kernels/blas.hpp"

extern "C" void dgeqrt_(const int* m, const int* n, const int* block, double* a, const int* lda,
                        double* t, const int* ldt, double* work, int* info);

namespace starinv {
namespace {

void solve_triangle(const Table& r, Table& x) {
  cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, x.rows, x.columns,
              1.0, r.values.data(), r.rows, x.values.data(), x.rows);
}

}  // namespace

Table damped_triangle(const Table& a, int unknowns, double damping) {
  Table tall(std::max(a.rows + unknowns, a.columns), a.columns);
  for (int j = 0; j < a.columns; ++j) std::copy_n(&a(0, j), a.rows, &tall(0, j));
  for (int j = 0; j < unknowns; ++j) tall(a.rows + j, j) = damping;
  const int block = std::min(8, a.columns);
  Table work(block, 2 * a.columns);
  int info = 0;
  dgeqrt_(&tall.rows, &tall.columns, &block, tall.values.data(), &tall.rows, &work(0, 0), &block,
          &work(0, a.columns), &info);
  Table r(a.columns, a.columns);
  for (int j = 0; j < a.columns; ++j) std::copy_n(&tall(0, j), j + 1, &r(0, j));
  return r;
}

Table least_squares_solution(const Table& r, int unknowns, int sides) {
  Table x(unknowns, sides);
  for (int j = 0; j < sides; ++j) std::copy_n(&r(0, r.columns - sides + j), unknowns, &x(0, j));
  solve_triangle(r, x);
  return x;
}

Table triangle_inverse(const Table& r, int order) {
  Table x(order, order);
  for (int j = 0; j < order; ++j) x(j, j) = 1;
  solve_triangle(r, x);
  return x;
}

void subtract_product(const Table& a, const Table& b, Table& c) {
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, c.rows, c.columns, a.columns, -1.0,
              a.values.data(), a.rows, b.values.data(), b.rows, 1.0, c.values.data(), c.rows);
}

}  // namespace starinv
