// The steps of a solve, for one supernode K. A single right-hand side takes plain loops: its time
// goes into reading the factor, and a product's set-up would double that. So do several on a small
// block.
#pragma once

#include <span>

#include "kernels/pivot.hpp"

namespace starinv {

template <class T>
struct Substitute {
  Op op;  ///< What turns the last side into U.
  Scratch& scratch;

  /// x(K) = L⁻¹ Pᵀ x(K)
  void forward_pivot(Pivot<T> lower, Dense<T> own) const {
    if (works_in_place(lower, own)) {
      for (Index j = own.rows - 1; j > 0; --j)
        subtract_terms(own[j], own.columns, j, [&](Index m) {
          return Term{-lower.block()[j][m], own[m]};
        });
      return;
    }
    Scratch::Frame frame(scratch);
    if (!is_vector(own)) {
      const Packed<T> ordered = take_packed<T>(frame, own.rows, own.columns);
      pack_rows([&](Index j) { return own[lower.source(j)]; }, ordered);
      return multiply(1, patch_of(lower.block(), Op::none), ordered, 0, own, scratch);
    }
    const Dense<T> ordered = take_dense<T>(frame, own.rows, own.columns);
    for (Index j = 0; j < own.rows; ++j) ordered.data[j] = own.data[lower.source(j)];
    for (Index j = 0; j < own.rows; ++j) own.data[j] = dot(lower.block()[j], ordered.data, j + 1);
  }

  /// x(C) -= L(C,K) x(K), where row_of(i) is the row of x for row i of the panel.
  template <class RowOf>
  void forward_panel(Dense<T> panel, Dense<T> own, RowOf row_of) const {
    if (is_vector(own)) {
      for (Index i = 0; i < panel.rows; ++i) {
        prefetch_beyond(panel[i], own.rows);
        *row_of(i) -= dot(panel[i], own.data, own.rows);
      }
      return;
    }
    if (is_small(panel)) {
      for (Index i = 0; i < panel.rows; ++i)
        subtract_terms(row_of(i), own.columns, own.rows, [&](Index j) {
          return Term{panel[i][j], own[j]};
        });
      return;
    }
    Scratch::Frame frame(scratch);
    T** rows = frame.take<T*>(panel.rows);
    for (Index i = 0; i < panel.rows; ++i) rows[i] = row_of(i);
    const Patch<T> patch = patch_of(panel, Op::none);
    const Band<T> band{{0, own.columns}, rows};
    multiply<T>({panel.rows, -1, {&patch, 1}, packed_copy(own, Op::none, frame), 1, {&band, 1}},
                scratch);
  }

  /// x(K) = D⁻¹ x(K)
  void divide(Pivot<T> pivot, Dense<T> own) const {
    for (Index j = 0; j < own.rows; ++j) {
      const T d = pivot.diagonal()[j];
      const T e = pivot.subdiagonal()[j];
      if (e == T{}) {
        for (Index c = 0; c < own.columns; ++c) own[j][c] = times(d, own[j][c]);
        continue;
      }
      ++j;
      for (Index c = 0; c < own.columns; ++c) {
        const T first = own[j - 1][c];
        own[j - 1][c] = times(d, first) + times(reflect(e), own[j][c]);
        own[j][c] = times(e, first) + times(pivot.diagonal()[j], own[j][c]);
      }
    }
  }

  /// x(K) -= U(K,C) x(C)
  void backward_panel(Dense<T> panel, std::span<const Index> rows, Dense<T> x, Dense<T> own) const {
    if (is_vector(own)) {
      Index i = 0;
      for (; i + 4 <= panel.rows; i += 4) {
        const std::array known{x.data[rows[i]], x.data[rows[i + 1]], x.data[rows[i + 2]],
                               x.data[rows[i + 3]]};
        prefetch_beyond(panel[i], 4 * own.rows);
        subtract_rows(panel[i], panel.stride, known, own.data, own.rows);
      }
      for (; i < panel.rows; ++i)
        subtract_rows(panel[i], panel.stride, std::array{x.data[rows[i]]}, own.data, own.rows);
      return;
    }
    if (is_small(panel)) {
      for (Index j = 0; j < own.rows; ++j)
        subtract_terms(own[j], own.columns, panel.rows, [&](Index i) {
          return Term{reflect(panel[i][j]), x[rows[i]]};
        });
      return;
    }
    Scratch::Frame frame(scratch);
    const Packed<T> known = take_packed<T>(frame, panel.rows, x.columns);
    pack_rows([&](Index i) { return x[rows[i]]; }, known);
    multiply(-1, patch_of(panel, op), known, 1, own, scratch);
  }

  /// x(K) = P U⁻¹ x(K)
  void backward_pivot(Pivot<T> upper, Dense<T> own) const {
    if (works_in_place(upper, own)) {
      for (Index j = 0; j + 1 < own.rows; ++j) {
        subtract_terms(own[j], own.columns, own.rows - j - 1, [&](Index m) {
          return Term{-reflect(upper.block()[j + 1 + m][j]), own[j + 1 + m]};
        });
      }
      return;
    }
    Scratch::Frame frame(scratch);
    const Dense<T> ordered = take_dense<T>(frame, own.rows, own.columns);
    if (!is_vector(own)) {
      gemm(1, upper.block(), op, own, Op::none, 0, ordered, scratch);
      for (Index j = 0; j < own.rows; ++j)
        std::copy_n(ordered[j], own.columns, own[upper.source(j)]);
      return;
    }
    for (Index j = 0; j < own.rows; ++j) {
      ordered.data[j] = own.data[j];
      subtract_rows(upper.block()[j], 0, std::array{-own.data[j]}, ordered.data, j);
    }
    for (Index j = 0; j < own.rows; ++j) own.data[upper.source(j)] = ordered.data[j];
  }

 private:
  struct Term {
    T weight;
    const T* row;
  };

  static bool is_small(Dense<T> block) { return block.rows * block.columns <= 96; }
  static bool works_in_place(Pivot<T> pivot, Dense<T> own) {
    return own.rows == 1 || (is_small(pivot.block()) && !pivot.permuted());
  }

  /// to -= the sum of so many terms, whose rows have so many columns.
  template <class TermAt>
  static void subtract_terms(T* __restrict to, Index columns, Index terms, TermAt term_at) {
    const auto subtract = [&]<std::size_t Terms>(std::array<Term, Terms> some) {
      for (Index c = 0; c < columns; ++c) {
        T sum = to[c];
        for (const Term& term : some) sum -= times(term.weight, term.row[c]);
        to[c] = sum;
      }
    };
    Index at = 0;
    for (; at + 3 <= terms; at += 3)
      subtract(std::array{term_at(at), term_at(at + 1), term_at(at + 2)});
    if (terms - at == 2) subtract(std::array{term_at(at), term_at(at + 1)});
    if (terms - at == 1) subtract(std::array{term_at(at)});
  }

  /// The processor's own prefetching stops at each page.
  static void prefetch_beyond(const T* entries, Index size) {
    constexpr Index line = 64 / sizeof(T);
    for (Index at = 0; size > 4 * line && at < size; at += line)
      __builtin_prefetch(entries + at + 64 * line);
  }

  static bool is_vector(Dense<T> x) { return x.stride == 1; }
  T reflect(T x) const { return conjugate_if(op == Op::adjoint, x); }

  /// Adds whole groups of so many terms from `i` on, in as many independent sums.
  template <Index Lanes>
  static T partial_dot(const T* a, const T* b, Index size, Index& i) {
    T sums[Lanes] = {};
    for (; i + Lanes <= size; i += Lanes) {
      for (Index lane = 0; lane < Lanes; ++lane) sums[lane] += times(a[i + lane], b[i + lane]);
    }
    for (Index lane = 4; lane < Lanes; ++lane) sums[lane % 4] += sums[lane];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
  }

  static T dot(const T* a, const T* b, Index size) {
    Index i = 0;
    T sum = size >= 64 ? partial_dot<16>(a, b, size, i) : T{};
    if (size >= 4) sum += partial_dot<4>(a, b, size, i);
    for (; i < size; ++i) sum += times(a[i], b[i]);
    return sum;
  }

  /// y -= the sum of reflect(row) times its factor, over some rows of a block.
  template <std::size_t Rows>
  void subtract_rows(const T* __restrict first, Offset stride, std::array<T, Rows> factors,
                     T* __restrict y, Index size) const {
    for (Index j = 0; j < size; ++j) {
      T sum = times(reflect(first[j]), factors[0]);
      for (std::size_t i = 1; i < Rows; ++i)
        sum += times(reflect(first[i * stride + j]), factors[i]);
      y[j] -= sum;
    }
  }
};

}  // namespace starinv
