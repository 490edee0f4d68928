// Threshold pivoting as MUMPS and SPRAL do it, one column at a time. It is slow, and only says
// which columns could be eliminated.
#pragma once

#include <span>

#include "kernels/dense.hpp"

namespace starinv {

template <class T, int Sides>
class PivotSearch {
 public:
  /// Each side holds the lower trapezoid of some columns.
  PivotSearch(BySide<Dense<T>> front, bool hermitian, double threshold, Scratch& scratch)
      : width_(front[0].columns),
        height_(front[0].rows),
        threshold_(threshold),
        frame_(scratch),
        found_(frame_.take<bool>(width_)) {
    std::fill_n(found_, width_, false);
    for (int s = 0; s < Sides; ++s) {
      lines_[s] = take_dense<T>(frame_, width_, height_);
      copy(front[s], Op::transpose, lines_[s]);
      for (Index j = 0; j < width_; ++j) {
        for (Index i = 0; i < j; ++i)
          lines_[s][j][i] = conjugate_if(hermitian, front[Sides - 1 - s][j][i]);
      }
    }
  }

  /// Marks those that find a pivot of order 1 or 2, above `smallest`.
  std::span<const bool> run(double smallest) {
    for (Index j = 0, failures = 0; failures < width_; j = (j + 1) % width_) {
      const bool gains = !found_[j] && (try_single(j, smallest) || try_pair(j, smallest));
      failures = gains ? 0 : failures + 1;
    }
    return {found_, static_cast<std::size_t>(width_)};
  }

 private:
  /// Of column j and row j, outside rows and columns j and k.
  double largest_beside(Index j, Index k) const {
    double largest = 0;
    for (int s = 0; s < Sides; ++s) {
      const T* line = lines_[s][j];
      for (Index i = 0; i < height_; ++i) {
        const double size = i == j || i == k ? 0 : magnitude(line[i]);
        largest = largest < size ? size : largest;
      }
    }
    return largest;
  }

  bool try_single(Index j, double smallest) {
    const T pivot = lines_[0][j][j];
    if (!(magnitude(pivot) > smallest && threshold_ * magnitude(pivot) >= largest_beside(j, j)))
      return false;
    eliminate<1>({j}, {{{T{1} / pivot}}});
    return true;
  }

  bool try_pair(Index j, double smallest) {
    Index k = j;
    double tie = 0;
    for (Index i = 0; i < width_; ++i) {
      const double size = std::min(magnitude(lines_[0][j][i]), magnitude(lines_[0][i][j]));
      if (i == j || found_[i] || !(size > tie)) continue;
      tie = size;
      k = i;
    }
    if (!(tie > smallest)) return false;
    const T a = lines_[0][j][j];
    const T b = lines_[0][k][j];
    const T c = lines_[0][j][k];
    const T d = lines_[0][k][k];
    const T determinant = times(a, d) - times(b, c);
    const double across = std::max(magnitude(b), magnitude(c));
    const double of_j = largest_beside(j, k);
    const double of_k = largest_beside(k, j);
    if (!(magnitude(determinant) > smallest * across &&
          threshold_ * magnitude(determinant) >=
              std::max(magnitude(d) * of_j + across * of_k, across * of_j + magnitude(a) * of_k)))
      return false;
    const T inverse = T{1} / determinant;
    eliminate<2>({j, k}, {{{d * inverse, -b * inverse}, {-c * inverse, a * inverse}}});
    return true;
  }

  template <std::size_t Order>
  void eliminate(std::array<Index, Order> pivots, std::array<std::array<T, Order>, Order> inverse) {
    for (const Index p : pivots) found_[p] = true;
    for (int s = 0; s < Sides; ++s) {
      for (Index j = 0; j < width_; ++j) {
        if (found_[j]) continue;
        T* __restrict line = lines_[s][j];
        std::array<T, Order> weights{};
        for (std::size_t p = 0; p < Order; ++p) {
          for (std::size_t q = 0; q < Order; ++q)
            weights[p] += times(s == 0 ? inverse[p][q] : inverse[q][p], line[pivots[q]]);
        }
        for (std::size_t p = 0; p < Order; ++p) {
          const T* __restrict by = lines_[s][pivots[p]];
          for (Index i = 0; weights[p] != T{} && i < height_; ++i)
            line[i] -= times(by[i], weights[p]);
        }
        for (const Index p : pivots) line[p] = 0;
      }
    }
  }

  Index width_;
  Index height_;
  double threshold_;
  Scratch::Frame frame_;
  bool* found_;
  BySide<Dense<T>> lines_;  ///< Whole columns, and on side 1 whole rows.
};

}  // namespace starinv
