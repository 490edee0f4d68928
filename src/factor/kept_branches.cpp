#include "factor/kept_branches.hpp"

#include <cstring>

#include "analysis/cost_model.hpp"
#include "base/parallel.hpp"
#include "layout/locator.hpp"
#include "sparse/entries.hpp"
#include "sparse/route.hpp"

namespace starinv {

KeptBranches::KeptBranches(const Plan& before, const Plan& after, const Comm& comm, int threads)
    : before_(before.layout),
      after_(after.layout),
      renamed_(large_vector<Index>(before.structure().n())),
      origin_(after.structure().supernodes(), -1),
      kept_(origin_.size(), 1) {
  const Structure& old = before.structure();
  const Structure& tree = after.structure();
  Route(old.order, all_on_root(after.totals.n, comm.size()), comm, threads)
      .fetch(after.column_positions().data(), renamed_.data());
  Stretches::Cursor cursor(after.stretches);
  for (Index& column : renamed_) column = cursor.in_share(column);

  // A delay changes the columns of its first and last supernode, and the height of those between.
  parallel_for(threads, old.supernodes(), supernodes_per_piece, [&](Offset begin, Offset end) {
    for (auto was = static_cast<Index>(begin); was < end; ++was) {
      const Index* columns = &renamed_[old.first[was]];
      if (before_.in_top(was) || before_.pivot_owner(was) != comm.rank() || columns[0] < 0)
        continue;
      const Index k = tree.supernode_of[columns[0]];
      bool same = tree.width(k) == old.width(was) && tree.height(k) == old.height(was);
      for (Index j = 0; same && j < tree.width(k); ++j) same = columns[j] == tree.first[k] + j;
      if (same) origin_[k] = was;
    }
  });
  double all = 0;
  double saved = 0;
  for (Index k = 0; k < tree.supernodes(); ++k) {
    const bool own = !after_.in_top(k) && after_.pivot_owner(k) == comm.rank();
    if (!own || origin_[k] < 0) kept_[k] = 0;
    if (kept_[k] == 0 && tree.parent[k] >= 0) kept_[tree.parent[k]] = 0;
    const double cost = own ? cost::small_inversion(tree.width(k), tree.height(k)) : 0;
    all += cost;
    saved += kept_[k] != 0 ? cost : 0;
  }
  worthwhile_ = comm.sum(saved) > comm.sum(all) / 4;
}

/// Ascending in both layouts, which keep the subtrees in postorder.
auto KeptBranches::moves(int sides) const -> std::vector<Move> {
  const Structure& tree = after_.structure();
  std::vector<Move> found;
  for (int side = 0; side < sides; ++side) {
    for (Index k = 0; k < tree.supernodes(); ++k) {
      if (kept_[k] == 0) continue;
      const Offset w = tree.width(k);
      const Move move{pivot_location(before_, origin_[k], side).offset,
                      pivot_location(after_, k, side).offset,
                      w * (w + pivot_extra_rows + tree.height(k))};
      Move* last = found.empty() ? nullptr : &found.back();
      if (last != nullptr && last->from + last->size == move.from &&
          last->to + last->size == move.to) {
        last->size += move.size;
      } else {
        found.push_back(move);
      }
    }
  }
  return found;
}

template <class T>
void KeptBranches::relocate(RecycledArray<T>& storage, int rank, int sides, int threads) const {
  const Offset size = after_.storage(rank, sides);
  std::vector<Move> all = moves(sides);
  storage.resize(std::max(size, std::ssize(storage)));
  // In these two orders no move overwrites what a later one reads.
  const auto apply = [&](const Move& move) {
    std::memmove(&storage[move.to], &storage[move.from], move.size * sizeof(T));
  };
  for (const Move& move : all) {
    if (move.to < move.from) apply(move);
  }
  for (auto move = all.rbegin(); move != all.rend(); ++move) {
    if (move->to > move->from) apply(*move);
  }
  storage.resize(size);

  all.push_back({size, size, 0});
  parallel_for(threads, size, values_per_piece, [&](Offset begin, Offset end) {
    auto move =
        std::ranges::lower_bound(all, begin, {}, [](const Move& m) { return m.to + m.size; });
    for (; begin < end; begin = move->to + move->size, ++move)
      std::fill(storage.data() + begin, storage.data() + std::clamp(move->to, begin, end), T{});
  });
  reorder_rows(storage.data(), sides, threads);
}

template <class T>
void KeptBranches::reorder_rows(T* storage, int sides, int threads) const {
  const Structure& old = before_.structure();
  const Structure& tree = after_.structure();
  parallel_for(threads, tree.supernodes(), supernodes_per_piece, [&](Offset begin, Offset end) {
    std::vector<T> copied;
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      if (kept_[k] == 0) continue;
      const auto rows = old.rows(origin_[k]);
      if (std::ranges::is_sorted(rows, {}, [&](Index row) { return renamed_[row]; })) continue;
      const Offset w = tree.width(k);
      for (int side = 0; side < sides; ++side) {
        T* panel = storage + pivot_location(after_, k, side).offset + (w + pivot_extra_rows) * w;
        copied.assign(panel, panel + count(rows) * w);
        for (Index i = 0; i < count(rows); ++i)
          std::copy_n(&copied[i * w], w, panel + position_of(tree.rows(k), renamed_[rows[i]]) * w);
      }
    }
  });
}

template <class T>
using Relocation = void(RecycledArray<T>&, int, int, int) const;
STARINV_INSTANTIATE_AS(Relocation, KeptBranches::relocate);

}  // namespace starinv
