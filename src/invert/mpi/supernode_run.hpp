#pragma once

#include <deque>

#include "codelets/task.hpp"
#include "invert/mpi/known_inverse.hpp"
#include "layout/column_trees.hpp"
#include "layout/schedule.hpp"

namespace starinv {

/// What all stages of the hand-coded engine share on a rank.
template <class T>
struct MpiRank {
  const Layout& layout;
  const Schedule& schedule;
  Symmetry symmetry;
  int rank;
  EventLoop& loop;
  KnownInverse<T> z;

  bool general() const { return symmetry == Symmetry::general; }
  int sides() const { return sides_of(symmetry); }
};

/// The kinds of message; with a tile and a side they make an MPI tag.
enum class Message { pivot, normalized, partial, mirror, halo, count };
inline constexpr int tags_per_tile = 2 * static_cast<int>(Message::count);

/// The stages take their tags in turn from a ring. Tag 0 is left to the collectives.
struct Tags {
  Offset first;
  int ring;
  int operator[](Offset number) const { return 1 + static_cast<int>((first + number) % ring); }
};

/// One rank's part of the paper's algorithm for one supernode K. Constructing it starts it.
template <class T>
class SupernodeRun {
 public:
  SupernodeRun(MpiRank<T>& shared, const Stage& stage, Tags tags);
  SupernodeRun(const SupernodeRun&) = delete;
  SupernodeRun& operator=(const SupernodeRun&) = delete;

  bool finished() const { return unfinished_.open(); }
  Offset workspace_bytes() const { return workspace_bytes_; }

 private:
  /// The pivot block, or L̂ of a tile below it.
  struct Operand {
    T* data = nullptr;
    Latch ready{1};
  };

  Activity share_pivot(int side);
  Activity broadcast(TileId i, int side);
  Activity gemm(TileId j, int side);
  Activity diagonal();
  Activity reduce(TileId t, int side, TreeNode node, T* sum, Latch& own_terms, Mode first_partial);
  Activity transpose(TileId j);
  Activity send_halo(TileSide source, int user);
  Activity await_copy(TileSide source, Submatrix<T> copy, Message kind);
  void share_result(TileId t);

  bool mine(int rank) const { return rank == shared_.rank; }
  Operand& operand(TileId t, int side) {
    return operands_[std::size_t{2} * (t - column_.pivot) + side];
  }
  Submatrix<T> part(T* data, TileId t, int side = 0) const {
    return {data, layout_.rows(t), layout_.columns(t), side};
  }
  Dense<T> dense(T* data, TileId t) const { return part(data, t).dense(); }
  T* sum_for(TileId t, int side);
  T* workspace(Offset size);
  int tag_of(Message kind, TileSide of) const;
  void send(const T* data, Offset size, int to, Message kind, TileSide of, Latch& latch);
  void receive(T* data, Offset size, int from, Message kind, TileSide of, Latch& latch);

  MpiRank<T>& shared_;
  const Layout& layout_;
  EventLoop& loop_;
  Index k_;
  int priority_;
  Tags tags_;
  Column column_;
  ColumnTrees trees_;
  std::vector<Operand> operands_;
  Latch pivot_readers_;  ///< Z(K,K) overwrites the pivot block only after them.
  Latch unfinished_;     ///< Activities and sends.
  std::deque<Latch> latches_;
  std::vector<Pool::Buffer> workspaces_;
  Offset workspace_bytes_ = 0;
};

}  // namespace starinv
