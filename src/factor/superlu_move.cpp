// With Aᵀ = L' U' from SuperLU_DIST and A = L D U, a column of U' is a row of L D, and L' is Uᵀ.
//
// Of a symmetric or Hermitian matrix, L becomes the mean of the two. Rounding drives them apart,
// and the difference grows up the tree; in their mean it cancels to first order.
#include "factor/superlu_move.hpp"

#include <atomic>

#include "base/parallel.hpp"
#include "kernels/pivot.hpp"
#include "kernels/subnormals.hpp"
#include "layout/locator.hpp"
#include "runtime/node/topology.hpp"

namespace starinv {
namespace {

/// A rank sends about this many scalars at a time, beside the rest of one supernode.
constexpr Offset scalars_per_round = 1 << 20;

/// Runs of values on their way to other ranks' storage.
template <class T>
class Outbox {
 public:
  explicit Outbox(int ranks) : runs_(ranks), values_(ranks) {}

  Offset size() const { return size_; }

  /// Zeros, valid until the next call.
  T* append(Location to, Index length) {
    std::vector<T>& values = values_[to.rank];
    runs_[to.rank].push_back({to.offset, length});
    values.resize(values.size() + length);
    size_ += length;
    return &values[values.size() - length];
  }

  /// Collective. Adds what arrives to the storage.
  void deliver(FactorState<T>& state) {
    const std::vector<Run> runs = send(runs_, state);
    const std::vector<T> values = send(values_, state);
    const T* next = values.data();
    for (const Run& run : runs) {
      T* to = &state.storage[run.offset];
      for (Offset at = 0; at < run.length; ++at) to[at] += *next++;
    }
    size_ = 0;
  }

 private:
  struct Run {
    Offset offset;
    Offset length;
  };

  template <class Item>
  static std::vector<Item> send(std::vector<std::vector<Item>>& lists, FactorState<T>& state) {
    std::vector<Item> packed;
    std::vector<Offset> counts;
    for (std::vector<Item>& list : lists) {
      state.statistics.messages += list.empty() ? 0 : 1;
      state.statistics.bytes_sent += list.size() * sizeof(Item);
      counts.push_back(count(list));
      packed.insert(packed.end(), list.begin(), list.end());
      list = std::vector<Item>();
    }
    return state.comm().template exchange<Item>(packed, counts);
  }

  std::vector<std::vector<Run>> runs_;
  std::vector<std::vector<T>> values_;
  Offset size_ = 0;
};

/// Threads take different supernodes of SuperLU_DIST, and so write to different columns.
template <class T>
class Move {
 public:
  Move(const SuperluFactors<T>& factors, FactorState<T>& state)
      : factors_(factors),
        state_(state),
        structure_(state.plan->structure()),
        comm_(state.comm()),
        positions_(factors.positions()),
        share_(state.input->general() ? 1 : 0.5),
        pivots_(structure_.n()),
        weights_(structure_.n()),
        sizes_{std::vector<double>(structure_.n()), std::vector<double>(structure_.n()),
               std::vector<double>(structure_.n()), std::vector<Index>(structure_.n(), -1)} {}

  PivotSizes run() {
    share_pivots();
    const Confinement first_touch(state_.analysis->machine.settings.processors);
    state_.allocate_zeroed();
    move_panels();
    adopt_pivots();
    share_sizes();
    return std::move(sizes_);
  }

 private:
  void share_pivots() {
    std::vector<T> pivots = factors_.own_pivots();
    comm_.reduce(Comm::Op::sum, std::span(pivots));
    for (Index at = 0; at < count(pivots); ++at) {
      const Index j = positions_[at];
      pivots_[j] = state_.input->hermitian() ? std::real(pivots[at]) : pivots[at];
      weights_[j] = share_ / pivots[at];
      sizes_.pivot[j] = magnitude(pivots_[j]);
    }
  }

  void move_panels() {
    const int threads = state_.analysis->threads();
    std::vector<Outbox<T>> outboxes(threads, Outbox<T>(comm_.size()));
    std::atomic<Index> next = 0;
    do {
      on_threads(threads, [&](int thread) {
        std::vector<Line<T>> lines;
        Outbox<T>& outbox = outboxes[thread];
        while (outbox.size() < scalars_per_round / threads) {
          const Index s = next++;
          if (s >= factors_.supernodes()) break;
          move_supernode(s, lines, outbox);
        }
      });
      for (Outbox<T>& outbox : outboxes) outbox.deliver(state_);
    } while (comm_.any(next < factors_.supernodes()));
  }

  void move_supernode(Index s, std::vector<Line<T>>& lines, Outbox<T>& outbox) {
    factors_.upper_lines(s, lines);
    move_lines(s, lines, 0, outbox, [&](Index i, Index j, T value) {
      if (const double size = magnitude(value); size > sizes_.below[j]) {
        sizes_.below[j] = size;
        sizes_.largest_row[j] = i;
      }
      return times(value, weights_[j]);
    });
    factors_.lower_lines(s, lines);
    move_lines(s, lines, state_.input->sides() - 1, outbox,
               [&, share = share_, hermitian = state_.input->hermitian()](Index, Index j, T value) {
                 sizes_.beside[j] = std::max(sizes_.beside[j], magnitude(value));
                 return share * conjugate_if(hermitian, value);
               });
  }

  /// The end of the indices from `begin` on that are adjacent columns of one of our supernodes.
  Index end_of_run(Index begin, Index limit) const {
    const Index j = positions_[begin];
    limit = std::min(limit, begin + structure_.first[structure_.supernode_of[j] + 1] - j);
    Index end = begin + 1;
    while (end < limit && positions_[end] == j + end - begin) ++end;
    return end;
  }

  /// Adds convert(i, j, value) to each entry (i,j) of the side. What lies above our diagonal or
  /// outside our structure is padding of SuperLU_DIST's supernodes, and zero.
  template <class Convert>
  void move_lines(Index s, const std::vector<Line<T>>& lines, int side, Outbox<T>& outbox,
                  Convert convert) {
    Locator locator(state_.layout());
    for (Index begin = factors_.first(s), end = 0; begin < factors_.first(s + 1); begin = end) {
      end = end_of_run(begin, factors_.first(s + 1));
      for (const Line<T> line : lines) {
        const Index from = std::max(begin, line.begin);
        const Index i = positions_[line.index];
        const Index j = positions_[begin] + from - begin;
        const Index length = std::min(std::min(end, line.end) - from, i - j);
        if (length <= 0) continue;
        const Location place = locator.find(i, j, side);
        if (place.rank < 0) continue;
        T* to = place.rank == comm_.rank() ? &state_.storage[place.offset]
                                           : outbox.append(place, length);
        for (Index at = 0; at < length; ++at) to[at] += convert(i, j + at, line[from + at]);
      }
    }
  }

  void adopt_pivots() {
    Workspace& workspace = state_.analysis->machine.workspace;
    workspace.provide_scratch(state_.analysis->threads());
    std::atomic<Index> next = 0;
    on_threads(state_.analysis->threads(), [&](int thread) {
      const FlushedSubnormals flushed;
      constexpr Index together = 16;
      for (Index k = 0; (k = next.fetch_add(together)) < structure_.supernodes();) {
        for (const Index end = std::min(k + together, structure_.supernodes()); k < end; ++k)
          adopt(k, workspace.scratch[thread]);
      }
    });
  }

  void adopt(Index k, Scratch& scratch) {
    if (state_.layout().pivot_owner(k) != comm_.rank()) return;
    for (int side = 0; side < state_.input->sides(); ++side) {
      const Pivot<T> pivot{&state_.storage[pivot_location(state_.layout(), k, side).offset],
                           structure_.width(k)};
      for (Index j = 0; j < pivot.width; ++j)
        pivot.block()[j][j] = pivots_[structure_.first[k] + j];
      adopt_pivot(pivot, scratch);
    }
  }

  void share_sizes() {
    const std::vector<double> own = sizes_.below;
    comm_.reduce<double>(Comm::Op::max, sizes_.below);
    comm_.reduce<double>(Comm::Op::max, sizes_.beside);
    for (Index j = 0; j < structure_.n(); ++j) {
      if (own[j] < sizes_.below[j]) sizes_.largest_row[j] = -1;
      sizes_.beside[j] *= sizes_.pivot[j];
    }
    comm_.reduce<Index>(Comm::Op::max, sizes_.largest_row);
  }

  const SuperluFactors<T>& factors_;
  FactorState<T>& state_;
  const Structure& structure_;
  const Comm& comm_;
  std::span<const Index> positions_;
  double share_;  ///< Of each of L' and U' in the side that it goes to.
  std::vector<T> pivots_;
  std::vector<T> weights_;  ///< The share over the pivot.
  PivotSizes sizes_;
};

}  // namespace

template <class T>
PivotSizes move_into_blocks(const SuperluFactors<T>& factors, FactorState<T>& state) {
  return Move<T>(factors, state).run();
}

STARINV_INSTANTIATE(move_into_blocks);

}  // namespace starinv
