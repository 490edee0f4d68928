// Supernodes of a few columns, whose arithmetic takes less time than setting up a product. With the
// width known at compile time, a row of a panel stays in registers.
//
// These serve the plain case alone: no exchanges, and a diagonal D.
#pragma once

#include <span>

#include "kernels/pivot.hpp"
#include "kernels/unblocked.hpp"

namespace starinv {

/// Up to this width a panel stored by rows is also a packed one.
template <class T>
inline constexpr Index widest_thin = Packed<T>::panel_width;

/// From here on a product with Z(C,C), or an update of that size, repays its set-up.
inline bool repays_product(Index width, Index height) { return height * height * width > 600; }

/// Returns visit(std::integral_constant<Index, width>), or false if the supernode is not thin.
template <class T, Index Width = 1, class Visit>
bool with_thin_width(Index width, Visit visit) {
  if (width == Width) return visit(std::integral_constant<Index, Width>());
  if constexpr (Width < widest_thin<T>) return with_thin_width<T, Width + 1>(width, visit);
  return false;
}

template <class T, Index W, int Sides>
struct Thin {
  using Row = T[W];

  bool hermitian;

  static Row* rows_of(T* data) { return reinterpret_cast<Row*>(data); }
  T reflect(T x) const { return conjugate_if(!general && hermitian, x); }

  /// Like factor_pivot() and factor_panel(); `scaled` gets the rows of L D. Returns false, and
  /// leaves the supernode as it was, if that would take an exchange or give a finding.
  bool factor(BySide<Pivot<T>> pivots, Index height, BySide<Row*> scaled, const Index* rows,
              const Stability& stability) const {
    Row a[Sides][W];
    Row inverse_d;
    if (!factor_block(pivots, {a[0], a[Sides - 1]}, inverse_d, stability.policy)) return false;
    for (int s = 0; s < Sides; ++s) {
      const Row* panel = rows_of(pivots[s].below(height).data);
      if (solve(a[Sides - 1 - s], inverse_d, height, panel, scaled[s])) continue;
      if (!accepts(inverse_d, height, scaled[s], rows, stability)) return false;
    }
    for (int s = 0; s < Sides; ++s) store(a[s], inverse_d, height, scaled[s], pivots[s]);
    return true;
  }

  /// An entry of L D Lᴴ.
  T update(const Row& l, const Row& scaled) const {
    T sum = times(l[0], reflect(scaled[0]));
    for (Index k = 1; k < W; ++k) sum += times(l[k], reflect(scaled[k]));
    return sum;
  }

  static bool is_plain(Pivot<T> pivot) {
    bool plain = true;
    for (Index j = 0; j < W; ++j) plain &= pivot.source(j) == j && pivot.subdiagonal()[j] == T{};
    return plain;
  }

  /// L̂ = L(C,K) L⁻¹
  static void normalize(Pivot<T> pivot, Index height, Row* __restrict normalized) {
    const Row* __restrict inverse_l = rows_of(pivot.data);
    const Row* __restrict panel = rows_of(pivot.below(height).data);
    for (Index i = 0; i < height; ++i) {
      for (Index j = 0; j < W; ++j) {
        T sum = panel[i][j];
        for (Index k = j + 1; k < W; ++k) sum += times(panel[i][k], inverse_l[k][j]);
        normalized[i][j] = sum;
      }
    }
  }

  /// Z(C,K) = -front(places, places) L̂, with the front's transpose for side 1.
  static void multiply(Dense<T> front, std::span<const Index> places, int side,
                       const Row* __restrict normalized, Row* __restrict result) {
    const Offset down = side == 0 ? front.stride : 1;
    const Offset across = side == 0 ? 1 : front.stride;
    for (Index i = 0; i < count(places); ++i) {
      const T* z = front.data + places[i] * down;
      Row sum = {};
      for (Index k = 0; k < count(places); ++k) {
        for (Index j = 0; j < W; ++j) sum[j] -= times(z[places[k] * across], normalized[k][j]);
      }
      for (Index j = 0; j < W; ++j) result[i][j] = sum[j];
    }
  }

  /// Z(K,K) = L⁻ᴴ D⁻¹ L⁻¹ - L̂ᴴ Z(C,K), with both Lᴴ and L̂ᴴ from the last side.
  void finish_diagonal(BySide<Pivot<T>> pivots, Index height,
                       const Row* __restrict normalized) const {
    Row* block = rows_of(pivots[0].data);
    const Row* upper = rows_of(pivots[Sides - 1].data);
    const Row* below = rows_of(pivots[0].below(height).data);
    Row sum[W] = {};
    for (Index k = 0; k < W; ++k) {
      for (Index i = 0; i <= k; ++i) {
        const T left = times(reflect(upper[k][i]), pivots[0].diagonal()[k]);
        for (Index j = 0; j <= (general ? k : i); ++j) sum[i][j] += times(left, block[k][j]);
      }
    }
    for (Index k = 0; k < height; ++k) {
      for (Index i = 0; i < W; ++i) {
        for (Index j = 0; j < (general ? W : i + 1); ++j)
          sum[i][j] -= times(reflect(normalized[k][i]), below[k][j]);
      }
    }
    for (Index i = 0; i < W; ++i) {
      for (Index j = 0; j < i; ++j) {
        block[i][j] = sum[i][j];
        block[j][i] = general ? sum[j][i] : reflect(sum[i][j]);
      }
      block[i][i] = hermitian ? std::real(sum[i][i]) : sum[i][i];
    }
  }

 private:
  static constexpr bool general = Sides == 2;

  /// Leaves L⁻¹ below the diagonal of `a`.
  bool factor_block(BySide<Pivot<T>> pivots, BySide<Row*> a, T* inverse_d,
                    const PivotPolicy& policy) const {
    double largest = 0;
    for (Index i = 0; i < W; ++i) {
      for (int s = 0; s < Sides; ++s) {
        for (Index j = 0; j <= i; ++j) a[s][i][j] = rows_of(pivots[s].data)[i][j];
      }
      largest = std::max(largest, magnitude(a[0][i][i]));
    }
    // Growth costs less accuracy than a multiplier of its size, and a panel that then has too large
    // a one still gets the exchanges.
    const Unblocked<T, Sides> unblocked{hermitian, policy.smallest, policy.threshold * largest};
    return !policy.always_exchange &&
           unblocked.factor(a, std::integral_constant<Index, W>(), inverse_d);
  }

  /// scaled = panel L⁻ᴴ. Returns whether all multipliers are harmless.
  bool solve(const Row* inverse_l, const T* inverse_d, Index height, const Row* __restrict panel,
             Row* __restrict scaled) const {
    bool large = false;
    for (Index i = 0; i < height; ++i) {
      for (Index j = 0; j < W; ++j) {
        T sum = panel[i][j];
        for (Index k = 0; k < j; ++k) sum += times(panel[i][k], reflect(inverse_l[j][k]));
        scaled[i][j] = sum;
        large |= !(magnitude(times(sum, inverse_d[j])) <= harmless_multiplier);
      }
    }
    return !large;
  }

  static bool accepts(const T* inverse_d, Index height, const Row* scaled, const Index* rows,
                      const Stability& stability) {
    for (Index j = 0; j < W; ++j) {
      Multipliers sizes;
      for (Index i = 0; i < height; ++i) {
        double& largest = stability.is_border(rows[i]) ? sizes.on_borders : sizes.inner;
        largest = std::max(largest, magnitude(times(scaled[i][j], inverse_d[j])));
      }
      if (!stability.accepts(1 / magnitude(inverse_d[j]), sizes)) return false;
    }
    return true;
  }

  static void store(const Row* inverse_l, const T* inverse_d, Index height,
                    const Row* __restrict scaled, Pivot<T> pivot) {
    Row* __restrict panel = rows_of(pivot.below(height).data);
    for (Index i = 0; i < height; ++i) {
      for (Index j = 0; j < W; ++j) panel[i][j] = times(scaled[i][j], inverse_d[j]);
    }
    Row* block = rows_of(pivot.data);
    for (Index i = 0; i < W; ++i) {
      for (Index j = 0; j < W; ++j) block[i][j] = j < i ? inverse_l[i][j] : j == i ? 1 : 0;
      pivot.diagonal()[i] = inverse_d[i];
      pivot.subdiagonal()[i] = 0;
      pivot.order()[i] = i;
    }
  }
};

}  // namespace starinv
