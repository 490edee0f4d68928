#include "factor/triangular_form.hpp"

#include <btf.h>

#include <numeric>

#include "analysis/graph.hpp"
#include "kernels/subnormals.hpp"
#include "kernels/substitute.hpp"

namespace starinv {
namespace {

/// A smaller share of the entries saves too little to give up parallel solves for it.
constexpr double least_share_outside = 0.1;

template <class T>
void solve_block(const FactorState<T>& core, Index first, Index end, Dense<T> x, int lower_side,
                 const Substitute<T>& steps) {
  const Structure& tree = core.plan->structure();
  const auto own = [&](Index k) { return x.block(tree.first[k], 0, tree.width(k), x.columns); };
  const auto panels = [&](Index k, int side, auto visit) {
    for_each_panel(core.layout(), k, side, 0, [&](std::span<const Index> rows, Offset offset) {
      if (!rows.empty()) visit(Dense<T>{&core.storage[offset], count(rows), tree.width(k)}, rows);
    });
  };
  if (tree.first[end] - tree.first[first] == 1) return steps.divide(core.pivot(first), own(first));
  for (Index k = first; k < end; ++k) {
    steps.forward_pivot(core.pivot(k, lower_side), own(k));
    panels(k, lower_side, [&](Dense<T> panel, std::span<const Index> rows) {
      steps.forward_panel(panel, own(k), [&](Index i) { return x[rows[i]]; });
    });
    steps.divide(core.pivot(k, lower_side), own(k));
  }
  for (Index k = end - 1; k >= first; --k) {
    panels(k, 1 - lower_side, [&](Dense<T> panel, std::span<const Index> rows) {
      steps.backward_panel(panel, rows, x, own(k));
    });
    steps.backward_pivot(core.pivot(k, 1 - lower_side), own(k));
  }
}

}  // namespace

std::optional<TriangularForm> triangular_form(const KnownPattern& known, const Matching& matching,
                                              const AnalysisState& analysis) {
  const PatternView& a = known.pattern();
  if (entries_of(a) > std::numeric_limits<Index>::max()) return {};
  std::vector<Index> starts(a.column_starts.begin(), a.column_starts.end());
  std::vector<Index> columns = matching.value_or(identity_order(a.n));
  std::vector<Index> rows(a.n);
  std::vector<Index> bounds(a.n + std::size_t{1});
  std::vector<Index> work(std::size_t{4} * a.n);
  TriangularForm form{nullptr, rows, rows};
  form.blocks = btf_strongcomp(a.n, starts.data(), const_cast<Index*>(a.rows.data()),
                               columns.data(), rows.data(), bounds.data(), work.data());
  for (Index block = 0; block < form.blocks; ++block) {
    for (Index at = bounds[block]; at < bounds[block + 1]; ++at)
      form.block_of_row[rows[at]] = form.block_of_column[columns[at]] = block;
  }
  Pattern inside{a.n, 0, std::vector<Offset>(a.n + std::size_t{1})};
  for_each_entry(a, [&](Offset, Index i, Index j) {
    if (!form.is_inside(i, j)) return;
    inside.rows.push_back(i);
    ++inside.column_starts[j + 1];
  });
  if (count(inside.rows) > (1 - least_share_outside) * count(a.rows)) return {};
  std::partial_sum(inside.column_starts.begin(), inside.column_starts.end(),
                   inside.column_starts.begin());
  form.diagonal_blocks =
      std::make_shared<KnownPattern>(inside, analysis.comm(), analysis.threads());
  return form;
}

template <class T>
std::shared_ptr<Input<T>> diagonal_blocks_of(const Input<T>& whole, const TriangularForm& form) {
  RecycledArray<T> values(form.diagonal_blocks->pattern().rows.size());
  T* next = values.data();
  for_each_entry(whole.pattern(), [&](Offset e, Index i, Index j) {
    if (form.is_inside(i, j)) *next++ = whole.values[e];
  });
  return std::make_shared<Input<T>>(Input<T>{form.diagonal_blocks,
                                             std::move(values),
                                             whole.symmetry,
                                             whole.ranges,
                                             whole.scaling,
                                             {},
                                             true});
}

// Each block is connected, and so is one tree of the forest.
template <class T>
void couple_blocks(FactorState<T>& state, std::shared_ptr<Input<T>> whole) {
  const TriangularForm& form = *state.basis->form;
  const Plan& plan = *state.plan;
  const Structure& tree = plan.structure();
  auto coupled = std::make_shared<Coupling<T>>();
  std::vector<typename Coupling<T>::Block>& blocks = coupled->blocks;
  blocks.resize(form.blocks);
  for (Index k = 0, first = 0; k < tree.supernodes(); ++k) {
    if (tree.parent[k] >= 0) continue;
    auto& block = blocks[form.block_of_column[tree.order[tree.first[k]]]];
    STARINV_ASSERT(block.end == 0);
    block = {std::exchange(first, k + 1), k + 1};
  }
  const auto each_outside = [&](auto visit) {
    for_each_entry(whole->pattern(), [&](Offset e, Index i, Index j) {
      if (!form.is_inside(i, j)) visit(blocks[form.block_of_row[i]].entries_end, e, i, j);
    });
  };
  each_outside([](Offset& entries, Offset, Index, Index) { ++entries; });
  Offset total = 0;
  for (auto& block : blocks) total += std::exchange(block.entries_end, total);
  coupled->entries.resize(total);
  each_outside([&](Offset& next, Offset e, Index i, Index j) {
    coupled->entries[next++] = {
        plan.row_positions()[i], plan.column_positions()[j],
        whole->values[e] * whole->scaling.rows[i] * whole->scaling.columns()[j]};
  });
  coupled->core = std::make_shared<FactorState<T>>(
      FactorState<T>{{state.analysis, std::exchange(state.input, std::move(whole)), state.plan,
                      std::move(state.storage), state.basis},
                     false,
                     state.determinant,
                     state.statistics});
  state.coupling = std::move(coupled);
}

template <class T>
void substitute_by_blocks(const FactorState<T>& state, Dense<T> x, Op op) {
  const auto& [core, blocks, entries] = *state.coupling;
  const FlushedSubnormals flushed;
  Scratch scratch;
  const Substitute<T> steps{Op::transpose, scratch};
  const bool turned = op != Op::none;
  for (Index at = 0; at < count(blocks); ++at) {
    const Index b = turned ? at : count(blocks) - 1 - at;
    if (turned) solve_block(*core, blocks[b].first, blocks[b].end, x, 1, steps);
    for (Offset e = b == 0 ? 0 : blocks[b - 1].entries_end; e < blocks[b].entries_end; ++e) {
      const auto [row, column, value] = entries[e];
      T* __restrict to = x[turned ? column : row];
      const T* __restrict from = x[turned ? row : column];
      for (Index c = 0; c < x.columns; ++c) to[c] -= times(value, from[c]);
    }
    if (!turned) solve_block(*core, blocks[b].first, blocks[b].end, x, 0, steps);
  }
}

STARINV_INSTANTIATE(diagonal_blocks_of);
STARINV_INSTANTIATE(couple_blocks);
STARINV_INSTANTIATE(substitute_by_blocks);

}  // namespace starinv
