// The elimination of a subtree's supernode by threshold pivoting. It factors the pivot block and
// the panel, takes out the columns that have found no pivot, and tries again until all others have
// one. Those that it took out may only have suffered from one another, so a search tries each
// alone. The rest join the parent's front.
#pragma once

#include <numeric>

#include "kernels/parent_front.hpp"
#include "kernels/pivot_search.hpp"

namespace starinv {

/// The columns that a supernode passes on, ascending.
template <class T>
struct PassedColumns {
  Index from;
  std::vector<Index> columns;
  std::vector<T> values;  ///< For each side: their own rows, and then those of the supernode.
};

template <class T, int Sides>
class DelayingFront {
 public:
  using Parents = std::array<ParentFront<T>, Sides>;
  using Updates = std::array<Dense<T>, Sides>;

  /// `stored` has the supernode's own columns, and `arrivals` those from its children.
  DelayingFront(const Layout& layout, Index k, BySide<Pivot<T>> stored,
                std::span<PassedColumns<T>> arrivals, Symmetry symmetry, Stability stability,
                Scratch& scratch)
      : layout_(layout),
        k_(k),
        rows_(layout.structure().rows(k)),
        symmetry_(symmetry),
        stability_(stability),
        scratch_(scratch),
        frame_(scratch),
        pivots_(stored) {
    const Index own = stored[0].width;
    order_ = own;
    for (const PassedColumns<T>& passed : arrivals) order_ += count(passed.columns);
    width_ = order_;
    names_ = frame_.take<Index>(order_);
    places_ = frame_.take<Index>(order_);
    std::iota(places_, places_ + order_, 0);
    std::iota(names_, names_ + own, layout.structure().first[k]);
    for (int s = 0; s < Sides; ++s) {
      front_[s] = take_dense<T>(frame_, order_ + count(rows_), order_);
      if (!arrivals.empty()) clear(front_[s]);
      if (arrivals.empty() && !may_pass()) continue;
      copy(stored[s].block(), Op::none, front_[s].block(0, 0, own, own));
      copy(stored[s].below(count(rows_)), Op::none, front_[s].block(order_, 0, count(rows_), own));
    }
    for (Index at = own; PassedColumns<T> & passed : arrivals) {
      take(passed, own, at);
      at += count(passed.columns);
    }
    if (!arrivals.empty()) gather();
  }

  /// Factors the columns that find a pivot, and updates the parent's front with them.
  void eliminate(const Updates& own, const Parents& parents) {
    const auto factor = [&] {
      while (width_ > 0 && !try_columns()) gather();
      if (passed() > 0) update_passed();
    };
    factor();
    if (passed() > 1 && take_back()) {
      gather();
      factor();
    }
    for (int s = 0; s < Sides; ++s) {
      if (width_ > 0) {
        parents[s].subtract(panel(s, passed(), count(rows_)), scaled_[Sides - 1 - s], own[s],
                            scratch_);
      } else if (own[s].rows > 0) {
        parents[s].add(own[s], scratch_);
      }
    }
  }

  /// Whether the factor lies where the supernode is stored.
  bool in_place() const { return refit_.columns.empty(); }
  Index width() const { return width_; }
  Index passed() const { return order_ - width_; }

  PassedColumns<T> take_passed() { return std::move(passed_); }
  Refit take_refit() { return std::move(refit_); }

 private:
  /// The parent of a subtree's root lies in the top, whose tiles cannot grow.
  bool may_pass() const {
    const Index parent = layout_.structure().parent[k_];
    return parent >= 0 && !layout_.in_top(parent);
  }

  static Dense<T> side_of(PassedColumns<T>& passed, int s, Index height) {
    const Index columns = count(passed.columns);
    return {passed.values.data() + Offset{s} * height * columns, height, columns};
  }
  T reflected(T x) const { return conjugate_if(symmetry_ == Symmetry::hermitian, x); }
  Dense<T> panel(int s, Index first, Index rows) const {
    return pivots_[s].below(first + rows).block(first, 0, rows, width_);
  }

  /// Makes them the front's columns from `at` on.
  void take(PassedColumns<T>& passed, Index own, Index at) {
    const auto places = layout_.relative_rows(passed.from);
    const Index columns = count(passed.columns);
    std::ranges::copy(passed.columns, names_ + at);
    for (int s = 0; s < Sides; ++s) {
      const Dense<T> from = side_of(passed, s, columns + count(places));
      for (Index i = 0; i < columns; ++i) std::copy_n(from[i], i + 1, front_[s][at + i] + at);
      for (Index i = 0; i < count(places); ++i) {
        const T* row = from[columns + i];
        if (places[i] >= own) {
          std::copy_n(row, columns, front_[s][order_ + places[i] - own] + at);
          continue;
        }
        for (Index j = 0; j < columns; ++j)
          front_[Sides - 1 - s][at + j][places[i]] = reflected(row[j]);
      }
    }
  }

  /// Copies the rows from `top` on of some columns, both counted in `places_`. Rows beyond those
  /// are the supernode's own.
  void select(int s, Index top, Index first, Index columns, Dense<T> to) const {
    const Index* chosen = places_ + first;
    for (Index i = 0; i < to.rows; ++i) {
      const Index row = top + i < order_ ? places_[top + i] : top + i;
      const T* from = front_[s][row];
      for (Index j = 0; j < std::min(columns, top + i + 1 - first); ++j) {
        to[i][j] =
            row >= chosen[j] ? from[chosen[j]] : reflected(front_[Sides - 1 - s][chosen[j]][row]);
      }
    }
  }

  /// Puts the columns that are still to be tried into the refit, with the others as rows.
  void gather() {
    refit_ = {k_, width_, std::vector<Index>(order_)};
    std::transform(places_, places_ + order_, refit_.columns.begin(),
                   [&](Index place) { return names_[place]; });
    const Index height = passed() + count(rows_);
    const Offset size = Offset{width_} * (width_ + pivot_extra_rows + height);
    refit_.values.resize(Sides * size * (is_complex<T> ? 2 : 1));
    for (int s = 0; s < Sides; ++s) {
      pivots_[s] = {reinterpret_cast<T*>(refit_.values.data()) + s * size, width_};
      select(s, 0, 0, width_, pivots_[s].block());
      select(s, width_, 0, width_, pivots_[s].below(height));
    }
    pivots_[1] = pivots_[Sides - 1];
  }

  /// Returns false if it has taken columns out.
  bool try_columns() {
    Findings found;
    const Stability judge{stability_.policy, &found, stability_.borders};
    const Op op = reflection(symmetry_);
    attempt_.emplace(scratch_);
    factor_pivot(pivots_, symmetry_, judge, scratch_);
    for (int s = 0; s < Sides; ++s) {
      scaled_passed_[s] = take_packed<T>(*attempt_, width_, passed());
      scaled_[s] = take_packed<T>(*attempt_, width_, count(rows_));
      if (passed() > 0) {
        factor_panel(pivots_[1 - s], op, panel(s, 0, passed()),
                     std::span(refit_.columns).subspan(width_), scaled_passed_[s], judge, scratch_);
      }
      factor_panel(pivots_[1 - s], op, panel(s, passed(), count(rows_)), rows_, scaled_[s], judge,
                   scratch_);
      // A pivot that fails on both sides has two names, and one of them is enough to take out.
      if (may_pass() && take_out(found.all())) return false;
    }
    for (Finding finding : found.all()) {
      finding.column = names_[places_[finding.column]];
      stability_.findings->add(finding);
    }
    stability_.findings->note_multiplier(found.largest_multiplier());
    stability_.findings->note_on_borders(found.largest_on_borders());
    return true;
  }

  void update_passed() {
    const Index height = passed() + count(rows_);
    passed_ = {k_,
               {refit_.columns.begin() + width_, refit_.columns.end()},
               std::vector<T>(Offset{Sides} * height * passed())};
    for (int s = 0; s < Sides; ++s) {
      const Dense<T> to = side_of(passed_, s, height);
      select(s, width_, width_, passed(), to);
      if (width_ == 0) continue;
      multiply(-1, patch_of(panel(s, 0, height), Op::none), scaled_passed_[Sides - 1 - s], 1, to,
               scratch_);
    }
  }

  /// Returns whether any of the columns to pass on is worth another try.
  bool take_back() {
    const Index height = passed() + count(rows_);
    // The block's own exchanges will differ from those of the search, which takes some slack.
    const double threshold = std::max(harmless_multiplier, stability_.policy.threshold) / 2;
    PivotSearch<T, Sides> search({side_of(passed_, 0, height), side_of(passed_, Sides - 1, height)},
                                 symmetry_ == Symmetry::hermitian, threshold, scratch_);
    const std::span<const bool> found = search.run(stability_.policy.smallest);
    const Index before = width_;
    for (Index at = before; at < order_; ++at) {
      if (found[at - before]) std::swap(places_[width_++], places_[at]);
    }
    std::sort(places_, places_ + width_);
    sort_passed();
    return width_ > before;
  }

  void sort_passed() {
    std::ranges::sort(places_ + width_, places_ + order_, {},
                      [&](Index place) { return names_[place]; });
  }

  /// A null pivot with nothing below it stays, and proves the matrix singular.
  bool take_out(std::span<const Finding> findings) {
    if (findings.empty()) return false;
    Scratch::Frame frame(scratch_);
    bool* failed = frame.take<bool>(order_);
    std::fill_n(failed, order_, false);
    for (const Finding& finding : findings) failed[places_[finding.column]] |= finding.largest > 0;
    Index* end = std::stable_partition(places_, places_ + width_,
                                       [&](Index place) { return !failed[place]; });
    if (end == places_ + width_) return false;
    width_ = static_cast<Index>(end - places_);
    sort_passed();
    return true;
  }

  const Layout& layout_;
  Index k_;
  std::span<const Index> rows_;
  Symmetry symmetry_;
  Stability stability_;
  Scratch& scratch_;
  Scratch::Frame frame_;

  Index order_;             ///< The supernode's own columns, and then those that have arrived.
  Index* names_;            ///< Their numbers in the factor.
  BySide<Dense<T>> front_;  ///< Their lower trapezoid, as it was before any try.
  Index* places_;           ///< Among them: of those to try, and then of those to pass on.
  Index width_;             ///< So many are to try.

  // Of the last try.
  std::optional<Scratch::Frame> attempt_;
  BySide<Pivot<T>> pivots_;
  BySide<Packed<T>> scaled_;
  BySide<Packed<T>> scaled_passed_;
  Refit refit_{};
  PassedColumns<T> passed_{};
};

}  // namespace starinv
