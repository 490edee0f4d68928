#include "invert/mpi/supernode_run.hpp"

#include "kernels/pivot.hpp"

namespace starinv {
namespace {

/// Keeps a latch pending while it lives.
class Hold {
 public:
  explicit Hold(Latch& latch) : latch_(latch) { latch_.add(); }
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold() { latch_.done(); }

 private:
  Latch& latch_;
};

}  // namespace

template <class T>
SupernodeRun<T>::SupernodeRun(MpiRank<T>& shared, const Stage& stage, Tags tags)
    : shared_(shared),
      layout_(shared.layout),
      loop_(shared.loop),
      k_(stage.supernode),
      priority_(stage.priority),
      tags_(tags),
      column_(layout_.column(k_)),
      trees_(layout_, shared.schedule.tree, shared.rank, k_),
      operands_(std::size_t{2} * (column_.end - column_.pivot)) {
  for (int side = 0; side < shared.sides(); ++side) {
    share_pivot(side);
    for (const TileId i : column_.below().reversed()) broadcast(i, side);
    for (const TileId j : column_.below()) gemm(j, side);
  }
  diagonal();
  for (const TileId t : column_.all()) share_result(t);
}

template <class T>
Activity SupernodeRun<T>::share_pivot(int side) {
  const TreeNode node = trees_.pivot(side);
  if (!node.member) co_return;
  const Hold hold(unfinished_);
  const TileSide of{column_.pivot, side};
  const Offset size = layout_.size(column_.pivot);
  Operand& pivot = operand(column_.pivot, side);
  pivot.data = node.parent < 0 ? shared_.z.tile(column_.pivot, side).data : workspace(size);
  if (node.parent >= 0) receive(pivot.data, size, node.parent, Message::pivot, of, pivot.ready);
  pivot.ready.done();
  co_await pivot.ready;
  for (const int child : node.children)
    send(pivot.data, size, child, Message::pivot, of, pivot_readers_);
  co_await pivot_readers_;
}

// L̂(I,K) = L(I,K) L(K,K)⁻¹ goes to the owners of Z(·,I).
template <class T>
Activity SupernodeRun<T>::broadcast(TileId i, int side) {
  const TreeNode node = trees_.broadcast(i, side);
  if (!node.member) co_return;
  const Hold hold(unfinished_);
  const TileSide of{i, side};
  Operand& normalized = operand(i, side);
  normalized.data = workspace(layout_.size(i));
  if (node.parent >= 0) {
    receive(normalized.data, layout_.size(i), node.parent, Message::normalized, of,
            normalized.ready);
  } else {
    const Hold reading(pivot_readers_);
    Operand& pivot = operand(column_.pivot, side);
    co_await pivot.ready;
    co_await loop_.turn(priority_);
    const Dense<T> l = shared_.z.tile(i, side).dense();
    loop_.compute("broadcast", k_, 1.0 * l.rows * l.columns * l.columns, [&](Scratch& scratch) {
      normalize(Pivot<T>{pivot.data, l.columns}, l, part(normalized.data, i).packed(), scratch);
    });
  }
  normalized.ready.done();
  co_await normalized.ready;
  for (const int child : node.children)
    send(normalized.data, layout_.size(i), child, Message::normalized, of, unfinished_);
}

// Z(J,K) = -Σ Z(J,I) L̂(I,K): this rank's terms, and then those of the process row.
template <class T>
Activity SupernodeRun<T>::gemm(TileId j, int side) {
  const TreeNode node = trees_.reduce(j, side);
  if (!node.member) co_return;
  const Hold hold(unfinished_);
  std::vector<TileId> own;
  for (const TileId i : column_.below().reversed()) {
    if (mine(layout_.crossing(j, i, side))) own.push_back(i);
  }
  const Dense<T> sum = dense(sum_for(j, side), j);
  Latch& terms = latches_.emplace_back(1);
  reduce(j, side, node, sum.data, terms, own.empty() ? Mode::write : Mode::update);
  if (node.parent < 0) co_await operand(j, side).ready;  // L(J,K) has left the tile.
  for (const TileId i : own) {
    const std::vector<TileSide> sources = layout_.gemm_sources(j, i, side, shared_.symmetry);
    for (const TileSide source : sources) co_await shared_.z.ready(source);
    co_await operand(i, side).ready;
    co_await loop_.turn(priority_);
    const Submatrix<T> normalized = part(operand(i, side).data, i, side);
    loop_.compute(
        "gemm", k_, 2.0 * sum.rows * sum.columns * count(normalized.rows), [&](Scratch& scratch) {
          multiply_gathered<T>(shared_.z.sources(sources, side), reflection(shared_.symmetry),
                               normalized, i == own.front() ? 0 : 1, part(sum.data, j), scratch);
        });
  }
  terms.done();
}

// Z(K,K) = inv(pivot block) - Σ Û(K,J) Z(J,K): this rank's terms, and then those of the process
// column.
template <class T>
Activity SupernodeRun<T>::diagonal() {
  const TreeNode node = trees_.reduce(column_.pivot, 0);
  if (!node.member) co_return;
  const Hold hold(unfinished_);
  const int upper = shared_.sides() - 1;
  const Dense<T> sum = dense(sum_for(column_.pivot, 0), column_.pivot);
  const double w = sum.rows;
  Latch& terms = latches_.emplace_back(1);
  reduce(column_.pivot, 0, node, sum.data, terms, Mode::update);
  bool first = node.parent >= 0;
  if (!first) {
    co_await pivot_readers_;
    co_await loop_.turn(priority_);
    loop_.compute("diagonal", k_, w * w * w / 3, [&](Scratch& scratch) {
      invert_pivot<T>(
          {Pivot<T>{sum.data, sum.rows}, Pivot<T>{operand(column_.pivot, upper).data, sum.rows}},
          shared_.symmetry, scratch);
    });
  }
  for (const TileId j : column_.below().reversed()) {
    if (!mine(layout_.owner(j))) continue;
    const TileSide below{j, 0};
    co_await shared_.z.ready(below);
    co_await operand(j, upper).ready;
    co_await loop_.turn(priority_);
    loop_.compute("diagonal", k_, layout_.tile(j).height * w * w, [&](Scratch& scratch) {
      update_diagonal(part(operand(j, upper).data, j).packed(), shared_.z.tile(j, 0).dense(),
                      shared_.symmetry, first ? 0 : 1, sum, scratch);
    });
    first = false;
  }
  terms.done();
}

template <class T>
Activity SupernodeRun<T>::reduce(TileId t, int side, TreeNode node, T* sum, Latch& own_terms,
                                 Mode first_partial) {
  const Hold hold(unfinished_);
  const TileSide of{t, side};
  const Offset size = Offset{layout_.tile(t).height} * layout_.width(t);
  std::vector<Operand> partials(node.children.size());
  for (std::size_t c = 0; c < partials.size(); ++c) {
    partials[c].data = workspace(size);
    receive(partials[c].data, size, node.children[c], Message::partial, of, partials[c].ready);
    partials[c].ready.done();
  }
  co_await own_terms;
  double beta = first_partial == Mode::write ? 0 : 1;
  for (Operand& partial : partials) {
    co_await partial.ready;
    co_await loop_.turn(priority_);
    loop_.compute("reduce", k_, 0,
                  [&](Scratch&) { accumulate(dense(partial.data, t), beta, dense(sum, t)); });
    beta = 1;
  }
  if (node.parent >= 0) {
    send(sum, size, node.parent, Message::partial, of, unfinished_);
    co_return;
  }
  if (t == column_.pivot && !shared_.general())
    symmetrize(dense(sum, t), reflection(shared_.symmetry));
  shared_.z.ready(of).done();
}

template <class T>
void SupernodeRun<T>::share_result(TileId t) {
  if (!shared_.general() && layout_.has_mirror(t)) {
    if (mine(layout_.owner(t, 0))) transpose(t);
    if (mine(layout_.owner(t, 1))) await_copy({t, 0}, shared_.z.expect_mirror(t), Message::mirror);
  }
  for (int side = 0; side < layout_.sides(t, shared_.symmetry); ++side) {
    for (const int user : layout_.halo_ranks(t)) {
      if (!layout_.needs_halo(t, side, user, shared_.symmetry)) continue;
      if (mine(layout_.owner(t, side))) send_halo({t, side}, user);
      if (mine(user)) await_copy({t, side}, shared_.z.expect_halo({t, side}), Message::halo);
    }
  }
}

// Z(K,J) = Z(J,K)ᵀ
template <class T>
Activity SupernodeRun<T>::transpose(TileId j) {
  const Hold hold(unfinished_);
  const TileSide of{j, 0};
  const Dense<T> mirror{workspace(layout_.size(j)), layout_.width(j), layout_.tile(j).height};
  co_await shared_.z.ready(of);
  co_await loop_.turn(priority_);
  loop_.compute("transpose", k_, 0, [&](Scratch&) {
    copy(shared_.z.tile(j, 0).dense(), reflection(shared_.symmetry), mirror);
  });
  send(mirror.data, layout_.size(j), layout_.owner(j, 1), Message::mirror, of, unfinished_);
}

template <class T>
Activity SupernodeRun<T>::send_halo(TileSide source, int user) {
  const Hold hold(unfinished_);
  const Halo halo = layout_.halo(source.tile, user);
  const Submatrix<T> cut{workspace(halo.size()), halo.rows, halo.columns};
  co_await shared_.z.ready(source);
  co_await loop_.turn(priority_);
  loop_.compute("halo", k_, 0, [&](Scratch& scratch) {
    const Source<T> tile{shared_.z.tile(source.tile, source.side)};
    gather<T>({&tile, 1}, Op::none, cut, scratch);
  });
  send(cut.data, halo.size(), user, Message::halo, source, unfinished_);
}

template <class T>
Activity SupernodeRun<T>::await_copy(TileSide source, Submatrix<T> copy, Message kind) {
  const Hold hold(unfinished_);
  Latch& ready = shared_.z.ready(source);
  receive(copy.data, Offset{count(copy.rows)} * count(copy.columns),
          layout_.owner(source.tile, source.side), kind, source, ready);
  ready.done();
  co_await ready;
}

template <class T>
T* SupernodeRun<T>::sum_for(TileId t, int side) {
  return mine(layout_.owner(t, side)) ? shared_.z.tile(t, side).data : workspace(layout_.size(t));
}

template <class T>
T* SupernodeRun<T>::workspace(Offset size) {
  workspace_bytes_ += size * static_cast<Offset>(sizeof(T));
  return static_cast<T*>(workspaces_.emplace_back(loop_.allocate(size * sizeof(T))).get());
}

template <class T>
int SupernodeRun<T>::tag_of(Message kind, TileSide of) const {
  return tags_[(of.tile - column_.pivot) * tags_per_tile + 2 * static_cast<int>(kind) + of.side];
}

template <class T>
void SupernodeRun<T>::send(const T* data, Offset size, int to, Message kind, TileSide of,
                           Latch& latch) {
  loop_.send(data, size * sizeof(T), to, tag_of(kind, of), latch);
}

template <class T>
void SupernodeRun<T>::receive(T* data, Offset size, int from, Message kind, TileSide of,
                              Latch& latch) {
  loop_.receive(data, size * sizeof(T), from, tag_of(kind, of), latch);
}

STARINV_INSTANTIATE_CLASS(SupernodeRun);

}  // namespace starinv
