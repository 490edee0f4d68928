#include "factor/kept_branches.hpp"

#include <cstring>

#include "base/parallel.hpp"
#include "layout/locator.hpp"

namespace starinv {

KeptBranches::KeptBranches(const Layout& before, const Layout& after, std::span<const Delay> delays)
    : before_(before),
      after_(after),
      origin_(after.structure().supernodes()),
      kept_(origin_.size(), 1) {
  const Structure& old = before.structure();
  const Structure& tree = after.structure();
  std::vector<char> touched(old.supernodes(), 0);
  for (const Delay& delay : delays) {
    for (Index k = old.supernode_of[delay.column]; k >= 0 && touched[k] == 0; k = old.parent[k])
      touched[k] = 1;
  }
  double all = 0;
  double saved = 0;
  for (Index k = 0; k < tree.supernodes(); ++k) {
    const Index was = origin_[k] = old.supernode_of[old.position[tree.order[tree.first[k]]]];
    if (touched[was] != 0 || before.in_top(was) || after.in_top(k) ||
        before.pivot_owner(was) != after.pivot_owner(k))
      kept_[k] = 0;
    if (kept_[k] == 0 && tree.parent[k] >= 0) kept_[tree.parent[k]] = 0;
    const double cost = after.in_top(k) ? 0 : invert_cost(tree.width(k), tree.height(k));
    all += cost;
    saved += kept_[k] != 0 ? cost : 0;
  }
  worthwhile_ = saved > all / 2;
}

/// Ascending in both layouts, which keep the subtrees in postorder.
auto KeptBranches::moves(int rank, int sides) const -> std::vector<Move> {
  const Structure& tree = after_.structure();
  std::vector<Move> found;
  for (int side = 0; side < sides; ++side) {
    for (Index k = 0; k < tree.supernodes(); ++k) {
      if (kept_[k] == 0 || after_.pivot_owner(k) != rank) continue;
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
  std::vector<Move> all = moves(rank, sides);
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
  parallel_for(threads, size, 1 << 18, [&](Offset begin, Offset end) {
    auto move =
        std::ranges::lower_bound(all, begin, {}, [](const Move& m) { return m.to + m.size; });
    for (; begin < end; begin = move->to + move->size, ++move)
      std::fill(storage.data() + begin, storage.data() + std::clamp(move->to, begin, end), T{});
  });
  reorder_rows(storage.data(), rank, sides, threads);
}

template <class T>
void KeptBranches::reorder_rows(T* storage, int rank, int sides, int threads) const {
  const Structure& old = before_.structure();
  const Structure& tree = after_.structure();
  std::vector<Index> renamed = large_vector<Index>(old.n());
  for (Index j = 0; j < old.n(); ++j) renamed[j] = tree.position[old.order[j]];
  parallel_for(threads, tree.supernodes(), 4096, [&](Offset begin, Offset end) {
    std::vector<T> copied;
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      if (kept_[k] == 0 || after_.pivot_owner(k) != rank) continue;
      const auto rows = old.rows(origin_[k]);
      if (std::ranges::is_sorted(rows, {}, [&](Index row) { return renamed[row]; })) continue;
      const Offset w = tree.width(k);
      for (int side = 0; side < sides; ++side) {
        T* panel = storage + pivot_location(after_, k, side).offset + (w + pivot_extra_rows) * w;
        copied.assign(panel, panel + count(rows) * w);
        for (Index i = 0; i < count(rows); ++i)
          std::copy_n(&copied[i * w], w, panel + position_of(tree.rows(k), renamed[rows[i]]) * w);
      }
    }
  });
}

template void KeptBranches::relocate(RecycledArray<double>&, int, int, int) const;
template void KeptBranches::relocate(RecycledArray<Complex>&, int, int, int) const;

}  // namespace starinv
