#include "starinv/selection.hpp"

#include <numeric>

#include "api/call.hpp"
#include "api/stated_symmetry.hpp"
#include "density/batch_size.hpp"
#include "solver/checked_inverse.hpp"
#include "solver/constraints.hpp"
#include "solver/few_entries.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

/// The positions of blocks by columns, and the place of each among the blocks' entries.
struct BlockPositions {
  Pattern pattern;
  std::vector<Offset> places;

  BlockPositions(Index n, std::span<const Offset> starts, std::span<const Index> indices)
      : pattern{n} {
    validate_compressed(n, starts, indices, "the list of blocks");
    if (indices.empty()) return;
    const Index low = std::ranges::min(indices), high = std::ranges::max(indices);
    const auto for_each_block = [&](auto visit) {
      for (std::size_t block = 1; block < starts.size(); ++block)
        visit(indices.subspan(starts[block - 1], starts[block] - starts[block - 1]));
    };
    pattern.first_column = low;
    std::vector<Offset>& column_starts = pattern.column_starts;
    column_starts.resize(high - low + 2);
    for_each_block([&](std::span<const Index> set) {
      for (const Index j : set) column_starts[j - low + 1] += count(set);
    });
    std::partial_sum(column_starts.begin(), column_starts.end(), column_starts.begin());
    pattern.rows.resize(column_starts.back());
    places.resize(pattern.rows.size());
    std::vector<Offset> next = column_starts;
    Offset place = 0;
    for_each_block([&](std::span<const Index> set) {
      for (const Index i : set) {
        for (const Index j : set) {
          pattern.rows[next[j - low]] = i;
          places[next[j - low]++] = place++;
        }
      }
    });
  }
};

}  // namespace

template <class T>
std::vector<T> inverse_entries(Factorization<T>& factor, const PatternView& positions,
                               KeepFactor keep) {
  const auto& state = detail::Access::state(factor);
  return public_call(state->comm(), [&] {
    const Interruptible interruptible =
        repeating_progress(state->analysis->options(), state->comm(), "inverting");
    return few_entries(state, positions, keep);
  });
}

template <class T>
std::vector<T> inverse_blocks(Factorization<T>& factor, std::span<const Offset> starts,
                              std::span<const Index> indices, KeepFactor keep) {
  const FactorState<T>& state = *detail::Access::state(factor);
  return public_call(state.comm(), [&] {
    const BlockPositions positions(state.input->n(), starts, indices);
    const std::vector<T> values = inverse_entries(factor, positions.pattern, keep);
    std::vector<T> blocks(values.size());
    for (std::size_t e = 0; e < values.size(); ++e) blocks[positions.places[e]] = values[e];
    return blocks;
  });
}

template <class T>
void for_each_inverse(const Analysis& analysis, Index count,
                      const std::function<Matrix<T>(Index)>& matrix,
                      const std::function<void(Index, const SelectedInverse<T>&)>& take) {
  const std::shared_ptr<AnalysisState>& state = detail::Access::state(analysis);
  const Comm& comm = state->comm();
  public_call(comm, [&] {
    if (comm.min(count) != comm.max(count))
      fail(ErrorKind::input, "the ranks disagree on the number of matrices");
    const Interruptible interruptible = repeating_progress(state->options(), comm, "inverting");
    for (Index first = 0, at_once = 1; first < count; first += at_once) {
      std::deque<Matrix<T>> held;
      std::vector<MatrixView<T>> views;
      for (Index k = first; k < std::min(count, first + at_once); ++k) {
        const Matrix<T>& given = held.emplace_back(matrix(k));
        views.push_back(
            with_stated_symmetry(given.view(), state->options(), held.emplace_back(), comm));
        if (views.back().symmetry != views[0].symmetry)
          fail(ErrorKind::input, "matrices {} and {} differ in their symmetry", first + 1, k + 1);
        if (k > 0) continue;
        require_predicted_memory(*state, scalars_of<T>, views[0].symmetry);
        at_once = poles_at_once(*state, views[0].symmetry, 0, comm);
      }
      const Batch<T> factors = factorize_given<T>(state, views, Purpose::inverse);
      held.clear();
      Index k = first;
      for (InverseState<T>& inverse : checked_inverses(factors, KeepFactor::no)) {
        take(k++, detail::Access::wrap<SelectedInverse<T>>(
                      std::make_shared<InverseState<T>>(std::move(inverse))));
      }
    }
  });
}

STARINV_INSTANTIATE(inverse_entries);
STARINV_INSTANTIATE(inverse_blocks);
STARINV_INSTANTIATE(for_each_inverse);

}  // namespace starinv
