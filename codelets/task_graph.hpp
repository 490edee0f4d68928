#pragma once

#include "codelets/task.hpp"
#include "layout/layout.hpp"
#include "schedulers/trees.hpp"

namespace starinv {

/// The mode in which a task adds a term to a sum.
inline Mode adding(Sums sums) { return sums == Sums::commuting ? Mode::commute : Mode::update; }

/// What is needed to describe one rank's tasks: where they go, and the names of their data.
struct TaskGraph {
  Sink& sink;
  const Layout& layout;
  int rank;
  Symmetry symmetry;
  std::uint8_t lane = 0;

  bool general() const { return symmetry == Symmetry::general; }
  int sides() const { return sides_of(symmetry); }
  /// The side that stands for this one's transpose.
  int other(int side) const { return sides() - 1 - side; }

  Data tile(TileId t, int side = 0) const {
    const bool stored = layout.owner(t, side) == rank;
    return {key(Kind::tile, t, side), layout.size(t), stored ? layout.tile(t).offset[side] : -1,
            stored};
  }
  Data subtree(SubtreeId s, int side = 0) const {
    const Subtree& subtree = layout.subtree(s);
    STARINV_ASSERT(subtree.rank == rank);
    return {key(Kind::subtree, s, side), subtree.size, subtree.offset[side]};
  }
  Data mirror(TileId t) const {
    return {key(Kind::mirror, t), layout.size(t), -1, layout.owner(t, 1) == rank};
  }
  Data halo(TileId t, int side, int user) const {
    return {key(Kind::halo, t, side, user), layout.halo(t, user).size(), -1, user == rank};
  }
  Data normalized(TileId t, int side) const {
    return {key(Kind::normalized, t, side), layout.size(t)};
  }
  Data scaled(TileId t, int side) const { return {key(Kind::scaled, t, side), layout.size(t)}; }
  Data partial(TileId t, int side, int from) const {
    return {key(Kind::partial, t, side, from), Offset{layout.tile(t).height} * layout.width(t)};
  }
  Data contribution(SubtreeId s, int side) const {
    const Offset order = count(layout.boundary(s));
    return {key(Kind::contribution, s, side), order * order};
  }

  /// Where this rank adds up its part of a tile: in the tile itself if it is the owner.
  Data sum(TileId t, int side) const {
    return layout.owner(t, side) == rank ? tile(t, side) : partial(t, side, rank);
  }

  /// This rank's part in sending data down a tree.
  void forward(const Data& data, const TreeNode& node) const {
    if (node.parent >= 0) sink.receive(data, node.parent);
    for (const int child : node.children) sink.send(data, child);
  }

  template <class Tag>
  Key key(Kind kind, Id<Tag> id, int side = 0, int peer = 0) const {
    const Key key{kind, static_cast<std::uint8_t>(side), lane, id.number(), peer};
    STARINV_ASSERT(key.of_subtree() == (std::is_same_v<Tag, SubtreeTag>));
    STARINV_ASSERT(side < sides());
    return key;
  }
};

}  // namespace starinv
