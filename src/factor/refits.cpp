#include "factor/refits.hpp"

#include <cstring>

#include "analysis/graph.hpp"
#include "factor/load.hpp"

namespace starinv {
namespace {

/// Of this rank's part of the storage.
template <class T>
class Relocation {
 public:
  Relocation(FactorState<T>& state, const Plan& old, std::span<const Refit> refits)
      : state_(state),
        before_(old.layout),
        after_(state.layout()),
        old_(old.structure()),
        tree_(after_.structure()),
        renamed_(identity_order(old_.n())),
        refit_of_(old_.supernodes(), nullptr),
        in_place_(before_.options().coarse_share == after_.options().coarse_share) {
    for (const Refit& refit : refits) refit_of_[refit.supernode] = &refit;
    // Columns move only within their subtree.
    for (Index k = 0, next = 0; k < old_.supernodes(); ++k) {
      if (before_.in_top(k) || before_.subtree(before_.subtree_of(k)).first == k)
        next = old_.first[k];
      if (before_.pivot_owner(k) != state.comm().rank() || (in_place_ && before_.in_top(k)))
        continue;
      const Refit* refit = refit_of_[k];
      const Index width = refit != nullptr ? refit->width : old_.width(k);
      if (width > 0) own_.emplace_back(k, tree_.supernode_of[next]);
      for (Index j = 0; j < width; ++j)
        renamed_[refit != nullptr ? refit->columns[j] : old_.first[k] + j] = next++;
    }
  }

  void run() {
    if (in_place_) {
      shift();
    } else {
      old_storage_ = std::move(state_.storage);
      state_.allocate();
    }
    parallel_for(state_.analysis->threads(), count(own_), std::clamp(count(own_) / 256, 1, 1024),
                 [&](Offset begin, Offset end) {
                   std::vector<T> copied;
                   for (Offset at = begin; at < end; ++at)
                     finish(own_[at].first, own_[at].second, copied);
                 });
  }

 private:
  /// Gives all that has kept its shape its new place.
  void shift() {
    RecycledArray<T>& storage = state_.storage;
    const Offset size = after_.storage(state_.comm().rank(), state_.input->sides());
    const std::vector<Move> all = moves();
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
  }

  struct Move {
    Offset from;
    Offset to;
    Offset size;
  };

  Offset size_of(Index k) const {
    return Offset{tree_.width(k)} * (tree_.width(k) + pivot_extra_rows + tree_.height(k));
  }

  /// Ascending in both layouts.
  std::vector<Move> moves() const {
    std::vector<Move> found;
    const auto add = [&](Move move) {
      if (Move* last = found.empty() ? nullptr : &found.back();
          last != nullptr && last->from + last->size == move.from &&
          last->to + last->size == move.to) {
        last->size += move.size;
      } else {
        found.push_back(move);
      }
    };
    for (int side = 0; side < state_.input->sides(); ++side) {
      for (const auto& [was, k] : own_) {
        if (refit_of_[was] != nullptr) continue;
        add({pivot_location(before_, was, side).offset, pivot_location(after_, k, side).offset,
             size_of(k)});
      }
      for (const TileId t : after_.tiles()) {
        if (after_.owner(t, side) != state_.comm().rank()) continue;
        add({before_.tile(t).offset[side], after_.tile(t).offset[side], after_.size(t)});
      }
    }
    return found;
  }

  /// Brings in a supernode that is not in its place yet, with its rows in their new order.
  void finish(Index was, Index k, std::vector<T>& copied) const {
    const Refit* refit = refit_of_[was];
    if (in_place_ && refit == nullptr &&
        std::ranges::is_sorted(old_.rows(was), {}, [&](Index i) { return renamed_[i]; }))
      return;
    const Offset w = tree_.width(k);
    const Offset of_pivot = w * (w + pivot_extra_rows);
    Locator locator(after_);
    for (int side = 0; side < state_.input->sides(); ++side) {
      const auto take = [&](std::span<const Index> rows, const T* from) {
        for (const Index row : rows) {
          std::copy_n(from, w,
                      &state_.storage[locator.find(renamed_[row], tree_.first[k], side).offset]);
          from += w;
        }
        return from;
      };
      T* pivot = state_.pivot(k, side).data;
      if (refit != nullptr) {
        const T* from = reinterpret_cast<const T*>(refit->values.data()) + side * size_of(k);
        std::copy_n(from, of_pivot, pivot);
        take(old_.rows(was), take(std::span(refit->columns).subspan(w), from + of_pivot));
      } else if (in_place_) {
        copied.assign(pivot + of_pivot, pivot + size_of(k));
        take(old_.rows(was), copied.data());
      } else {
        std::copy_n(&old_storage_[pivot_location(before_, was, side).offset], of_pivot, pivot);
        for_each_panel(before_, was, side, 0, [&](std::span<const Index> rows, Offset offset) {
          take(rows, old_storage_.data() + offset);
        });
      }
    }
  }

  FactorState<T>& state_;
  const Layout& before_;
  const Layout& after_;
  const Structure& old_;
  const Structure& tree_;
  std::vector<Index> renamed_;          ///< The new number of each old column.
  std::vector<const Refit*> refit_of_;  ///< By the old supernodes.
  bool in_place_;
  RecycledArray<T> old_storage_;
  std::vector<std::pair<Index, Index>> own_;  ///< Old and new number, of those in the own subtrees.
};

}  // namespace

std::vector<Delay> delays_of(std::span<const Refit> refits, const Plan& plan, const Comm& comm) {
  std::vector<Delay> delays;
  for (const Refit& refit : refits) {
    for (const Index column : std::span(refit.columns).first(refit.width)) {
      if (column >= plan.structure().first[refit.supernode]) continue;
      delays.push_back({plan.stretches.in_whole(column), plan.layout.number(refit.supernode)});
    }
  }
  return comm.gather<Delay>(delays);
}

template <class T>
void move_factor(FactorState<T>& state, const Plan& old, std::span<const Refit> refits) {
  const Confinement first_touch = confined_for(state);
  Relocation<T>(state, old, refits).run();
}

STARINV_INSTANTIATE(move_factor);

}  // namespace starinv
