// LU with rook pivoting, in panels. Within a panel only the rows and columns that the search visits
// are brought up to date, and the rest of the block gets one product at its end.
#include "kernels/exchanges.hpp"

namespace starinv {
namespace {

template <class T>
class Rook {
 public:
  Rook(BySide<Pivot<T>> pivots, Stability stability, Scratch& scratch)
      : pivots_(pivots),
        n_(pivots[0].width),
        stability_(stability),
        scratch_(scratch),
        frame_(scratch),
        a_(take_dense<T>(frame_, n_, n_)),
        lines_{take_dense<T>(frame_, panel_width, n_), take_dense<T>(frame_, panel_width, n_)} {}

  void run() {
    copy(pivots_[1].block(), Op::transpose, a_);
    for (Index i = 0; i < n_; ++i) std::copy_n(pivots_[0].block()[i], i + 1, a_[i]);
    for (first_ = 0; first_ < n_; first_ += panel_width) {
      const Index end = std::min(n_, first_ + panel_width);
      for (Index k = first_; k < end; ++k) eliminate(k);
      const Index rest = n_ - end;
      if (rest == 0) break;
      gemm(-1, lines_[0].block(0, end, panel_width, rest), Op::transpose,
           lines_[1].block(0, end, panel_width, rest), Op::none, 1, a_.block(end, end, rest, rest),
           scratch_);
    }
    copy(a_, Op::none, pivots_[0].block());
    copy(a_, Op::transpose, pivots_[1].block());
  }

 private:
  static constexpr Index panel_width = 16;

  /// Brings column `at` (side 0) or row `at` (side 1) up to date for step k, and returns the place
  /// of its largest entry.
  Index fetch(int side, Index at, Index k) const {
    T* __restrict line = lines_[side][k - first_];
    for (Index i = k; i < n_; ++i) line[i] = side == 0 ? a_[i][at] : a_[at][i];
    for (Index p = 0; p < k - first_; ++p) {
      const T factor = lines_[1 - side][p][at];
      const T* __restrict earlier = lines_[side][p];
      for (Index i = k; i < n_; ++i) line[i] -= times(earlier[i], factor);
    }
    Index place = k;
    double largest = 0;
    for (Index i = k; i < n_; ++i) {
      if (!(magnitude(line[i]) > largest)) continue;
      largest = magnitude(line[i]);
      place = i;
    }
    return place;
  }

  /// Where a side has this line of the original block, from step k on; k if it is gone.
  Index place_of(int side, Index source, Index k) const {
    for (Index at = k; at < n_; ++at) {
      if (pivots_[side].source(at) == source) return at;
    }
    return k;
  }

  /// The row and the column of the pivot, whose column and row are then in the lines. It tries the
  /// diagonal first, and after a pivot beside it that one's mirror image. A delay moves a row and a
  /// column of one number, so the rows that are left over should be those of the columns.
  BySide<Index> search(Index k) const {
    const bool mirror = k > 0 && !balanced_;
    const Index row = mirror ? place_of(0, pivots_[1].source(k - 1), k) : k;
    BySide<Index> at{row, place_of(1, pivots_[0].source(mirror ? k - 1 : k), k)};
    BySide<Index> best{fetch(0, at[1], k), fetch(1, at[0], k)};
    const auto size = [&](int side, Index i) { return magnitude(lines_[side][k - first_][i]); };
    const double favour = mirror ? 3 : stability_.policy.always_exchange ? 1 : 1.5;
    for (double enough = favour * size(0, at[0]);;) {
      const int side = size(0, best[0]) >= size(1, best[1]) ? 0 : 1;
      const double next = size(side, best[side]);
      // Rounding may give an entry two values, in its row and in its column.
      if (!(next > 1.01 * enough)) return at;
      enough = next;
      at[side] = best[side];
      best[1 - side] = fetch(1 - side, at[side], k);
    }
  }

  void exchange(Index k, BySide<Index> at) const {
    if (at[0] != k) std::swap_ranges(a_[k], a_[k] + n_, a_[at[0]]);
    for (Index i = 0; at[1] != k && i < n_; ++i) std::swap(a_[i][k], a_[i][at[1]]);
    for (const int side : {0, 1}) {
      std::swap(pivots_[side].order()[k], pivots_[side].order()[at[side]]);
      for (Index p = 0; p <= k - first_; ++p)
        std::swap(lines_[side][p][k], lines_[side][p][at[side]]);
    }
  }

  void eliminate(Index k) {
    exchange(k, search(k));
    const bool mirrored = !balanced_ && pivots_[0].source(k) == pivots_[1].source(k - 1);
    balanced_ = mirrored || pivots_[0].source(k) == pivots_[1].source(k);
    T* column = lines_[0][k - first_];
    const T* row = lines_[1][k - first_];
    const bool null = !(magnitude(column[k]) > stability_.policy.smallest);
    const T inverse = null ? 1 / stand_in_pivot : T{1} / column[k];
    for (Index i = k + 1; i < n_; ++i) {
      a_[i][k] = column[i] = times(column[i], inverse);
      a_[k][i] = times(row[i], inverse);
    }
    for (const int side : {0, 1}) {
      pivots_[side].diagonal()[k] = inverse;
      if (!null) continue;
      stability_.findings->add({stability_.first_column + pivots_[side].source(k), -1, 0,
                                side == 0 ? Finding::null_row : Finding::null_column});
    }
  }

  BySide<Pivot<T>> pivots_;
  Index n_;
  Stability stability_;
  Scratch& scratch_;
  Scratch::Frame frame_;
  Dense<T> a_;
  BySide<Dense<T>> lines_;  ///< The panel's columns of L, and its rows of D U.
  Index first_ = 0;         ///< Of the panel.
  bool balanced_ = true;    ///< The last pivot does not wait for its mirror image.
};

}  // namespace

template <class T>
void factor_by_rook(BySide<Pivot<T>> pivots, Stability stability, Scratch& scratch) {
  Rook<T>(pivots, stability, scratch).run();
}

STARINV_INSTANTIATE(factor_by_rook);

}  // namespace starinv
