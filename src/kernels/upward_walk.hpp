// A subtree from its leaves up. A supernode's update of the later ones goes straight into its
// parent's front. The parent's own update is on the stacks from the time its first child is done.
#pragma once

#include "kernels/front_stacks.hpp"
#include "kernels/parent_front.hpp"
#include "kernels/subtree.hpp"

namespace starinv {

template <class T>
void clear_lower(Dense<T> a) {
  constexpr Index few = 16;  // One call then clears all of it sooner.
  if (a.rows <= few) return void(std::fill_n(a.data, a.rows * a.rows, T{}));
  for (Index i = 0; i < a.rows; ++i) std::fill_n(a[i], i + 1, T{});
}

template <class T, int Sides>
class UpwardWalk {
 public:
  using Parents = std::array<ParentFront<T>, Sides>;
  /// What a supernode's children have added to its update. Empty for a leaf.
  using Updates = std::array<Dense<T>, Sides>;

  const Layout& layout;
  const Subtree& subtree;
  BySide<T*> panels;
  const Structure& tree = layout.structure();

  /// Calls visit(k, updates, parents).
  template <class Visit>
  void run(BySide<Dense<T>> contributions, Scratch& scratch, Visit visit) const {
    Scratch::Frame frame(scratch);
    FrontStacks<T> stacks(frame, Sides, [&](FrontStacks<T>& dry) { walk(dry, [](Index) {}); });
    for (int s = 0; s < Sides; ++s) clear_lower(contributions[s]);
    walk(stacks, [&](Index k) {
      const Index up = tree.parent[k];
      const auto places = layout.relative_rows(k);
      Parents parents;
      Updates own;
      for (int s = 0; s < Sides; ++s) {
        if (has_update(k)) own[s] = stacks.top(layout.depth(k), tree.height(k), s);
        if (up == subtree.parent) {
          parents[s] = {{nullptr, 0}, contributions[s], places, 0};
          continue;
        }
        const Dense<T> update = stacks.top(layout.depth(up), tree.height(up), s);
        const Index split = s == 0 ? position_of(places, tree.width(up)) : parents[0].split;
        parents[s] = {pivots_in<Sides>(layout, panels, up, tree.width(up))[s], update, places,
                      split};
        if (layout.is_first_child(k)) clear_lower(update);
      }
      visit(k, own, parents);
    });
  }

 private:
  bool has_update(Index k) const { return !layout.is_leaf(k); }

  /// Calls visit(k) with the updates of k and its parent on the stacks.
  template <class Visit>
  void walk(FrontStacks<T>& stacks, Visit visit) const {
    for (Index k = subtree.first; k < subtree.end; ++k) {
      const Index up = tree.parent[k];
      if (up != subtree.parent && layout.is_first_child(k))
        stacks.push(layout.depth(up), tree.height(up));
      visit(k);
      if (has_update(k)) stacks.pop(layout.depth(k), tree.height(k));
    }
  }
};

}  // namespace starinv
