// A strip in register tiles: entries of A are broadcast from wherever they lie, and rows of B are
// loaded from packed panels. A complex row of A is two real ones, which the tile joins at its end.
//
// Each version compiles this for its own instruction set, with a Shape of internal linkage. So
// nothing here may call an inline function of another header, or the linker could give that build
// of it to the whole library.
#pragma once

#include <utility>

#include "kernels/product/magnitudes.hpp"

namespace starinv {

using Two = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));
using Eight = double __attribute__((vector_size(64)));

/// A tile's sums, a row of B and an entry of A fill most of the registers.
template <class VectorType, int Rows, int Vectors>
struct TileShape {
  using Vector = VectorType;
  static constexpr int rows = Rows;
  static constexpr int vectors = Vectors;

  [[gnu::always_inline]] static inline void multiply_add(double a, const Vector& b, Vector& sum) {
#ifdef __FMA__
    // Left to itself the compiler moves the sums from register to register, and spills some.
    if constexpr (sizeof(Vector) <= __BIGGEST_ALIGNMENT__) {
      const Vector spread = a - Vector{};
      asm volatile("vfmadd231pd %2, %1, %0" : "+v"(sum) : "v"(spread), "v"(b));
      return;
    }
#endif
    sum += a * b;
  }
};

using Avx512Shape = TileShape<Eight, 8, 3>;
using Avx2Shape = TileShape<Four, 6, 2>;
using NeonShape = TileShape<Two, 6, 4>;
using PortableShape = TileShape<Two, 2, 4>;

/// `Parts` is 1 for real numbers and 2 for complex ones.
template <class Shape, int Parts, int Rows = Shape::rows, int Vectors = Shape::vectors>
class Tiles {
 public:
  static void run(const Strip& strip) {
    if constexpr (Vectors > 1) {
      if (strip.lanes <= width - lanes) return Tiles<Shape, Parts, Rows, Vectors - 1>::run(strip);
    }
    run_from(strip, 0);
  }

  /// A shorter tile takes the last rows, where one will do.
  static void run_from(const Strip& strip, Index top) {
    const bool regular = strip.regular && strip.lanes == width;
    for (; strip.rows - top > (Rows - 2) / Parts; top += height) {
      const Index rows = strip.rows - top < height ? height - 1 : height;
      if (strip.terms != nullptr && terms_of(strip, top).size == 0 && !strip.overwrite) continue;
      if (regular && rows == height) {
        regular_tile(strip, top);
      } else {
        Sums spilled;
        spilled_tile(strip, top, rows, spilled);
        scatter(strip, top, rows, reinterpret_cast<const double*>(spilled));
      }
    }
    if constexpr (Rows > 2) {
      if (top < strip.rows) Tiles<Shape, Parts, Rows - 2, Vectors>::run_from(strip, top);
    }
  }

 private:
  using Vector = typename Shape::Vector;
  static constexpr int lanes = sizeof(Vector) / sizeof(double);
  static constexpr int width = Vectors * lanes;
  static constexpr int height = Rows / Parts;
  using Sums = Vector[height][Vectors];

  static constexpr int unrolled = chunk_depth;

  static const Strip::Terms& terms_of(const Strip& strip, Index top) {
    return strip.terms[top / (Shape::rows / Parts)];
  }

  /// A deep tile's B does not stay in the first-level cache, so it is fetched a few rows ahead. Its
  /// rows of C are fetched between its first steps: all at once, they would hold up the loads of A
  /// and B. In a shallow tile both would cost more than they save.
  static bool is_deep(const Strip& strip) { return Rows == Shape::rows && strip.depth >= 96; }
  static constexpr int b_rows_ahead = width > panel_doubles ? 8 : 0;

  /// Unless it is inlined, GCC drops a call that does nothing but prefetch.
  [[gnu::always_inline]] static inline void prefetch_c(const Strip& strip, Index i) {
    const Strip::Run& last = strip.c[strip.runs - 1];
    if (last.first_row > i) return;
    const double* first = strip.c[0].rows[i] + strip.c[0].column;
#pragma GCC unroll 4
    for (int lane = 0; lane < width; lane += panel_doubles) __builtin_prefetch(first + lane, 0, 2);
    __builtin_prefetch(last.rows[i] + last.column + last.lanes - 1, 0, 2);
  }

  // The two tiles stay functions of their own, where nothing else competes for the registers.

  [[gnu::noinline]] static void regular_tile(const Strip& strip, Index top) {
    Sums sums;
    multiply(strip, top, height, sums);
    double* const* rows = strip.c[0].rows + top;
    Offset columns[Vectors];
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v)
      columns[v] = strip.c[v * lanes / panel_doubles].column + v * lanes % panel_doubles;
    const bool overwrite = strip.overwrite;
#pragma GCC unroll 8
    for (int i = 0; i < height; ++i) {
      double* row = rows[i];
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) {
        if (!overwrite) add(row + columns[v], sums[i][v]);
        __builtin_memcpy(row + columns[v], &sums[i][v], sizeof(Vector));
      }
    }
  }

  [[gnu::noinline]] static void spilled_tile(const Strip& strip, Index top, Index rows,
                                             Sums& sums) {
    multiply(strip, top, rows, sums);
  }

  /// result = alpha A B. Of fewer rows than the tile has, the last is computed twice.
  [[gnu::always_inline]] static inline void multiply(const Strip& strip, Index top, Index rows,
                                                     Sums& result) {
    const double* a[height];
#pragma GCC unroll 8
    for (int i = 0; i < height; ++i) a[i] = strip.a_rows[top + (i < height - 1 ? i : rows - 1)];
    Vector sums[Rows][Vectors] = {};
    const double* b[Strip::most_panels] = {strip.b[0], strip.b[1], strip.b[2]};
    const Offset* column = strip.a_columns;
    const double* next_b = strip.next_b + top * strip.next_b_step;
    const Offset* end = column + (strip.depth - strip.depth % unrolled);
    if (strip.terms != nullptr && terms_of(strip, top).chunks != nullptr) {
      const Strip::Terms terms = terms_of(strip, top);
#pragma GCC unroll 1
      for (Index i = top; i < top + rows; ++i) prefetch_c(strip, i);
      const auto go_to = [&](Offset k) {
        column = strip.a_columns + k;
#pragma GCC unroll 4
        for (int panel = 0; panel * panel_doubles < width; ++panel)
          b[panel] = strip.b[panel] + k * panel_doubles;
      };
      const Chunk* chunk = terms.chunks;
      for (; chunk != terms.chunks + terms.size; ++chunk) {
        go_to(Offset{*chunk} * unrolled);
        if (column == end) break;  // The loop below takes a last, short chunk.
        steps<unrolled, 0>(a, column, b, next_b, sums);
      }
      if (chunk == terms.chunks + terms.size) column = strip.a_columns + strip.depth;
    } else if (is_deep(strip)) {
#pragma GCC unroll 1
      for (Index i = top; i < top + rows; ++i) {
        prefetch_c(strip, i);
        steps<unrolled, b_rows_ahead>(a, column, b, next_b, sums);
      }
      while (column != end) steps<unrolled, b_rows_ahead>(a, column, b, next_b, sums);
    } else {
      while (column != end) steps<unrolled, 0>(a, column, b, next_b, sums);
    }
    while (column != strip.a_columns + strip.depth) steps<1, 0>(a, column, b, next_b, sums);
    const double alpha = strip.alpha;
    const double sign = strip.imaginary_sign;
#pragma GCC unroll 8
    for (int i = 0; i < height; ++i) {
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) {
        Vector sum = sums[Parts * i][v];
        if constexpr (Parts == 2)
          sum += sign * times_i(sums[2 * i + 1][v], std::make_index_sequence<lanes>());
        result[i][v] = alpha * sum;
      }
    }
  }

  /// Adds the next terms, and moves on past them.
  template <int Count, int RowsAhead>
  [[gnu::always_inline]] static inline void steps(const double* const* a, const Offset*& column,
                                                  const double** b, const double*& next_b,
                                                  Vector (&sums)[Rows][Vectors]) {
#pragma GCC unroll 4
    for (Offset k = 0; k < Count; ++k) {
      Vector row[Vectors];
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) {
        const double* panel = b[v * lanes / panel_doubles] + v * lanes % panel_doubles;
        __builtin_memcpy(&row[v], panel + k * panel_doubles, sizeof(Vector));
        if constexpr (RowsAhead > 0) __builtin_prefetch(panel + (k + RowsAhead) * panel_doubles);
      }
#pragma GCC unroll 8
      for (int i = 0; i < Rows; ++i) {
        const double factor = a[i / Parts][column[k] + i % Parts];
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) Shape::multiply_add(factor, row[v], sums[i][v]);
      }
    }
    column += Count;
#pragma GCC unroll 4
    for (int panel = 0; panel * panel_doubles < width; ++panel)
      b[panel] += Offset{Count} * panel_doubles;
    if constexpr (Count == unrolled) {
      __builtin_prefetch(next_b, 0, 2);
      next_b += panel_doubles;
    }
  }

  /// i x, for pairs of real and imaginary parts.
  template <std::size_t... Lane>
  [[gnu::always_inline]] static inline Vector times_i(Vector x, std::index_sequence<Lane...>) {
    return Vector{x[Lane ^ 1]...} * Vector{(Lane % 2 == 0 ? -1.0 : 1.0)...};
  }

  template <class Piece>
  [[gnu::always_inline]] static inline void add(const double* from, Piece& to) {
    Piece term;
    __builtin_memcpy(&term, from, sizeof term);
    to += term;
  }

  static void scatter(const Strip& strip, Index top, Index rows, const double* spilled) {
    for (Index r = 0; r < strip.runs; spilled += strip.c[r++].lanes) {
      const Index length = strip.c[r].lanes;
      Index l = 0;
      if constexpr (lanes >= 4) {
        for (; l + 4 <= length; l += 4) put<Four>(strip, strip.c[r], l, top, rows, spilled);
      }
      for (; l + 2 <= length; l += 2) put<Two>(strip, strip.c[r], l, top, rows, spilled);
      if (l < length) put<double>(strip, strip.c[r], l, top, rows, spilled);
    }
  }

  /// The piece of a run that begins at its lane l.
  template <class Piece>
  [[gnu::always_inline]] static inline void put(const Strip& strip, const Strip::Run& run, Index l,
                                                Index top, Index rows, const double* spilled) {
    const bool overwrite = strip.overwrite;
    double* const* c_rows = run.rows + top;
    const Offset column = run.column + l;
    const Index first = run.first_row - top;
#pragma GCC unroll 8
    for (Offset i = 0; i < height; ++i) {
      if (i < first || (i == height - 1 && rows < height)) continue;
      Piece value;
      __builtin_memcpy(&value, spilled + i * width + l, sizeof value);
      if (!overwrite) add(c_rows[i] + column, value);
      __builtin_memcpy(c_rows[i] + column, &value, sizeof value);
    }
  }
};

template <class Shape>
constexpr Kernel kernel_of(const char* name) {
  constexpr Index lanes = Shape::vectors * sizeof(typename Shape::Vector) / sizeof(double);
  static_assert(lanes % panel_doubles == 0 && lanes <= Strip::most_lanes && Shape::rows % 2 == 0);
  return {name,
          Shape::rows,
          lanes,
          Tiles<Shape, 1>::run,
          Tiles<Shape, 2>::run,
          Magnitudes<Shape>::raise_to_runs,
          Magnitudes<Shape>::template measure<1>,
          Magnitudes<Shape>::template measure<2>};
}

}  // namespace starinv
