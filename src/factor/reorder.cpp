#include "factor/reorder.hpp"

#include <mutex>

namespace starinv {
namespace {

/// Calls move(the caller's entry, the solve's entry, the row's factor) for all entries.
template <class T, class Given, class Move>
ColumnSizes reorder(const FactorState<T>& state, Given* given, Dense<T> ordered, Move move) {
  const Offset n = ordered.rows;
  const Index* positions = state.plan->column_positions().data();
  const double* factors = state.input->scaling.rows.data();
  ColumnSizes all{std::vector<double>(ordered.columns), std::vector<double>(ordered.columns)};
  std::mutex mutex;
  const auto piece = [&, ordered, move](Offset begin, Offset end) {
    ColumnSizes own = {std::vector<double>(ordered.columns), std::vector<double>(ordered.columns)};
    // So many rows stay in the cache, while the next are fetched.
    const Offset few = ordered.columns == 1 ? end - begin : 64;
    for (Offset top = begin; top < end; top += few) {
      const Offset bottom = std::min(end, top + few);
      for (Index c = 0; c < ordered.columns; ++c) {
        for (Offset i = bottom; c % (64 / sizeof(T)) == 0 && i < std::min(end, bottom + few); ++i)
          __builtin_prefetch(ordered[positions[i]] + c);
        double largest_given = own.given[c];
        double largest_scaled = own.scaled[c];
        for (Offset i = top; i < bottom; ++i) {
          Given& outer = given[c * n + i];
          T& inner = ordered[positions[i]][c];
          move(outer, inner, factors[i]);
          largest_given = std::max(largest_given, magnitude(outer));
          largest_scaled = std::max(largest_scaled, magnitude(inner));
        }
        own.given[c] = largest_given;
        own.scaled[c] = largest_scaled;
      }
    }
    const std::lock_guard lock(mutex);
    for (Index c = 0; c < ordered.columns; ++c) {
      all.given[c] = std::max(all.given[c], own.given[c]);
      all.scaled[c] = std::max(all.scaled[c], own.scaled[c]);
    }
  };
  parallel_for(state.analysis->threads(), n, rows_worth_a_thread(ordered.columns), piece);
  return all;
}

}  // namespace

template <class T>
ColumnSizes into_factor_order(const FactorState<T>& state, const T* given, Dense<T> ordered) {
  return reorder(state, given, ordered, [](T outer, T& inner, double by) { inner = outer * by; });
}

template <class T>
ColumnSizes from_factor_order(const FactorState<T>& state, Dense<T> ordered, T* given) {
  return reorder(state, given, ordered, [](T& outer, T inner, double by) { outer = inner * by; });
}

STARINV_INSTANTIATE(into_factor_order);
STARINV_INSTANTIATE(from_factor_order);

}  // namespace starinv
