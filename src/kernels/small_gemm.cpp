#include "kernels/small_gemm.hpp"

#include <cstring>

namespace starinv {
namespace {

struct Product {
  double alpha;
  bool accumulate;
  const double* a;
  Offset a_row;    ///< Step from one row of op(A) to the next.
  Offset a_depth;  ///< And from one column to the next.
  Dense<double> b;
  Dense<double> c;
};

using Two = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));

/// All rows of C, in `Vectors` vectors from column j. The last vector starts `last` columns on, so
/// it may overlap its neighbour: that covers any width without masks.
template <class Vector, int Rows, int Vectors>
[[gnu::always_inline]] inline void strip(const Product& p, Index j, Index last) {
  constexpr Index lanes = std::is_same_v<Vector, Four> ? 4 : std::is_same_v<Vector, Two> ? 2 : 1;
  const auto column = [&](int v) { return j + (v == Vectors - 1 ? last : v * lanes); };
  for (Index top = 0; top < p.c.rows; top += Rows) {
    const double* a[Rows];
    for (int i = 0; i < Rows; ++i) a[i] = p.a + std::min(top + i, p.c.rows - 1) * p.a_row;
    Vector sum[Rows][Vectors] = {};
    const double* b = p.b.data;
    for (Offset k = 0, at = 0; k < p.b.rows; ++k, at += p.a_depth, b += p.b.stride) {
      Vector row[Vectors];
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) std::memcpy(&row[v], b + column(v), sizeof(Vector));
#pragma GCC unroll 8
      for (int i = 0; i < Rows; ++i) {
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) sum[i][v] += a[i][at] * row[v];
      }
    }
#pragma GCC unroll 8
    for (int i = 0; i < Rows; ++i) {
      if (top + i >= p.c.rows) break;
      double* c = p.c[top + i];
      Vector result[Vectors];
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) {
        Vector old = {};
        if (p.accumulate) std::memcpy(&old, c + column(v), sizeof(Vector));
        result[v] = old + p.alpha * sum[i][v];
      }
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) std::memcpy(c + column(v), &result[v], sizeof(Vector));
    }
  }
}

#if defined(__x86_64__)
#define STARINV_FMA __attribute__((target("avx2,fma")))
bool has_fma() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
#else
#define STARINV_FMA
bool has_fma() { return false; }
#endif

STARINV_FMA void multiply(const Product p) {
  const Index n = p.c.columns;
  if (n == 1) return strip<double, 8, 1>(p, 0, 0);
  if (n < 4) return strip<Two, 4, 2>(p, 0, n - 2);
  if (n == 4) return strip<Four, 8, 1>(p, 0, 0);
  for (Index j = 0; j < n;) {
    // A lone last vector would have no neighbour to overlap, so four are taken as two and two.
    const Index vectors = (n - j + 3) / 4;
    const Index width = std::min(n - j, vectors == 2 || vectors == 4 ? 8 : 12);
    if (width > 8) {
      strip<Four, 4, 3>(p, j, width - 4);
    } else {
      strip<Four, 6, 2>(p, j, width - 4);
    }
    j += width;
  }
}

}  // namespace

bool small_gemm(double alpha, Dense<double> a, Op op_a, Dense<double> b, Op op_b, double beta,
                Dense<double> c) {
  constexpr Index most_transposed = 4096;
  static const bool usable = has_fma();
  const Index k = op_a == Op::none ? a.columns : a.rows;
  const Offset b_size = Offset{k} * c.columns;
  const bool suits = b_size <= most_transposed || (op_b == Op::none && c.columns <= 24 && k <= 512);
  if (!usable || !suits) return false;

  double transposed[most_transposed];
  if (op_b != Op::none) {
    const Dense<double> packed{transposed, k, c.columns};
    copy(b, op_b, packed);
    b = packed;
  }
  const Offset a_row = op_a == Op::none ? a.stride : 1;
  const Offset a_depth = op_a == Op::none ? 1 : a.stride;
  // Few enough rows at a time that A and C stay in the first-level cache from strip to strip.
  constexpr Index rows = 24;
  for (Index top = 0; top < c.rows; top += rows) {
    multiply({alpha, beta != 0, a.data + top * a_row, a_row, a_depth, b,
              c.block(top, 0, std::min(rows, c.rows - top), c.columns)});
  }
  return true;
}

}  // namespace starinv
