#include "analysis/cost_model.hpp"
#include "base/interrupt.hpp"
#include "kernels/delaying_front.hpp"
#include "kernels/full_width.hpp"
#include "kernels/subtree.hpp"
#include "kernels/thin.hpp"
#include "kernels/upward_walk.hpp"

namespace starinv {
namespace {

template <class T, int Sides>
class SubtreeFactorization {
 public:
  const Layout& layout;
  const Subtree& subtree;
  BySide<T*> panels;
  Symmetry symmetry;
  Stability stability;
  Scratch& scratch;
  const Structure& tree = layout.structure();
  Op op = reflection(symmetry);
  std::vector<PassedColumns<T>> waiting{};  ///< For their parents, the nearest of which is last.
  std::vector<Refit> refits{};
  bool given_up = false;

  void run(BySide<Dense<T>> contributions) {
    const auto visit = [&](Index k, const Updates& own, const Parents& parents) {
      if (given_up) return;
      const auto thin = [&](auto width) {
        if constexpr (is_complex<T> || Sides == 2 || width < 3) {
          return eliminate_thin<width>(k, own, parents);
        } else {
          bool done = false;
          at_full_width([&] { done = eliminate_thin<width>(k, own, parents); });
          return done;
        }
      };
      if (has_arrivals(k, waiting.size()) || !with_thin_width<T>(tree.width(k), thin))
        eliminate(k, own, parents);
    };
    UpwardWalk<T, Sides>{layout, subtree, panels}.run(contributions, scratch, visit);
    if (!refits.empty()) stability.findings->add(std::move(refits));
  }

 private:
  using Parents = typename UpwardWalk<T, Sides>::Parents;
  using Updates = typename UpwardWalk<T, Sides>::Updates;

  BySide<Pivot<T>> pivots_of(Index k, Index width) const {
    return pivots_in<Sides>(layout, panels, k, width);
  }

  /// Among so many of the waiting.
  bool has_arrivals(Index k, std::size_t end) const {
    return end > 0 && tree.parent[waiting[end - 1].from] == k;
  }

  void eliminate(Index k, const Updates& own, const Parents& parents) {
    allow_interrupt();
    std::size_t others = waiting.size();
    while (has_arrivals(k, others)) --others;
    DelayingFront<T, Sides> front(layout, k, pivots_of(k, tree.width(k)),
                                  std::span(waiting).subspan(others), symmetry, stability, scratch);
    waiting.resize(others);
    front.eliminate(own, parents);
    if (front.in_place()) return;
    if (front.passed() > 0) waiting.push_back(front.take_passed());
    refits.push_back(front.take_refit());
    // Columns that only pass through count in part, or they could pile up for nothing.
    const double r = tree.height(k);
    stability.findings->spend(cost::pivoting_work(front.width(), front.passed() + r) +
                              front.passed() * (front.passed() + r) -
                              cost::pivoting_work(tree.width(k), r));
    given_up = stability.findings->over_budget();
  }

  template <Index W>
  bool eliminate_thin(Index k, const Updates& own, const Parents& parents) const {
    Scratch::Frame frame(scratch);
    const Thin<T, W, Sides> thin{op == Op::adjoint};
    const BySide<Pivot<T>> pivots = pivots_of(k, W);
    const Index r = count(parents[0].places);
    BySide<Dense<T>> scaled;
    for (int s = 0; s < Sides; ++s) scaled[s] = take_dense<T>(frame, r, W);
    if (!thin.factor(pivots, r, {thin.rows_of(scaled[0].data), thin.rows_of(scaled[1].data)},
                     tree.rows(k).data(), stability))
      return false;
    for (int s = 0; s < Sides; ++s)
      update_thin<W>(pivots[s].below(r), scaled[Sides - 1 - s], own[s], parents[s]);
    return true;
  }

  template <Index W>
  void update_thin(Dense<T> panel, Dense<T> scaled, Dense<T> own,
                   const ParentFront<T>& parent) const {
    const Thin<T, W, Sides> thin{op == Op::adjoint};
    const auto* l = thin.rows_of(panel.data);
    const auto* d = thin.rows_of(scaled.data);
    if (repays_product(W, panel.rows / 2)) {
      Scratch::Frame frame(scratch);
      parent.subtract(panel, packed_copy(scaled, op, frame), own, scratch);
    } else if (own.rows == 0) {
      parent.add([&](Index i, Index j) { return -thin.update(l[i], d[j]); });
    } else {
      parent.add([&](Index i, Index j) { return own[i][j] - thin.update(l[i], d[j]); });
    }
  }
};

}  // namespace

template <class T>
void factor_subtree(const Layout& layout, SubtreeId s, BySide<T*> panels,
                    BySide<Dense<T>> contributions, Symmetry symmetry, Stability stability,
                    Scratch& scratch) {
  const Subtree& subtree = layout.subtree(s);
  if (symmetry == Symmetry::general) {
    SubtreeFactorization<T, 2>{layout, subtree, panels, symmetry, stability, scratch}.run(
        contributions);
  } else {
    SubtreeFactorization<T, 1>{layout, subtree, panels, symmetry, stability, scratch}.run(
        contributions);
  }
}

STARINV_INSTANTIATE(factor_subtree);

}  // namespace starinv
