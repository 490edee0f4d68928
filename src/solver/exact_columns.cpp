#include "solver/exact_columns.hpp"

#include "solver/given.hpp"

namespace starinv {
namespace {

/// The units of these items, in the scaled inverse and on all ranks. Zeros if there are none.
template <class T>
std::vector<double> scaled_units(const Blocks<T>& of, std::span<const Index> items,
                                 std::span<const double> units) {
  const Input<T>& input = *of.input;
  std::vector<double> scaled(items.size());
  for (Index c = 0; c < count(items); ++c) {
    const Index i = items[c] - input.ranges[of.comm().rank()];
    const Index line = input.pattern().first_column + i;
    if (i >= 0 && i < count(units))
      scaled[c] = units[i] / input.scaling.rows[line] / input.scaling.columns()[line];
  }
  of.comm().reduce(Comm::Op::max, std::span(scaled));
  return scaled;
}

}  // namespace

template <class T>
std::vector<ColumnScale> scales_of(const Vectors<T>& x, std::span<const Index> columns,
                                   const Blocks<T>& of) {
  const Index first = of.input->ranges[of.comm().rank()];
  std::vector<double> sizes(2 * columns.size());
  for (Index i = 0, end = visible_rows(of); i < end; ++i) {
    for (std::size_t c = 0; c < columns.size(); ++c) {
      if (first + i == columns[c]) sizes[2 * c] = magnitude(x[i][c]);
      sizes[2 * c + 1] = std::max(sizes[2 * c + 1], magnitude(x[i][c]));
    }
  }
  // A constraint that fixes an unknown leaves its column zero.
  for (Index i = visible_rows(of); i < x.rows; ++i) {
    for (std::size_t c = 0; c < columns.size(); ++c)
      sizes[2 * c + 1] = std::max(sizes[2 * c + 1], zero_share * magnitude(x[i][c]));
  }
  of.comm().reduce(Comm::Op::max, std::span(sizes));
  std::vector<ColumnScale> scales;
  for (std::size_t at = 0; at < sizes.size(); at += 2) scales.push_back({sizes[at], sizes[at + 1]});
  return scales;
}

template <class T>
ExactColumns<T>::ExactColumns(const FactorState<T>& factor, const Blocks<T>& inverse,
                              std::span<const Index> items, std::span<const double> units)
    : measures_(items.size()) {
  const std::vector<double> scaled = scaled_units(inverse, items, units);
  for (int side = 0; side < inverse.input->sides(); ++side)
    add_side(factor, inverse, side, items, scaled);
}

template <class T>
void ExactColumns<T>::add_side(const FactorState<T>& factor, const Blocks<T>& inverse, int side,
                               std::span<const Index> items, std::span<const double> units) {
  const Refined<T> found =
      refined_solve(factor, unit_vectors(factor, items), side == 0 ? Op::none : Op::transpose);
  const Vectors<T> x = rounded(found.x);
  std::vector<ColumnScale> scales = scales_of(x, items, inverse);
  for (Index c = 0; c < x.columns; ++c) {
    const double largest = scales[c].largest;
    if (units[c] > 0) scales[c] = {units[c], units[c]};
    const double size = units[c] > 0 ? largest : scales[c].of(true);
    measures_[c].refined = std::max(measures_[c].refined,
                                    (found.error * largest + epsilon * size) / scales[c].of(true));
  }
  const Index first_own = inverse.input->ranges[inverse.comm().rank()];
  for (Index i = 0, end = visible_rows(inverse); i < end; ++i) {
    for (Index c = 0; c < x.columns; ++c) {
      const double error = magnitude(found.plain[i][c] - x[i][c]);
      if (error > measures_[c].plain * scales[c].of(true))
        measures_[c].plain =
            std::max(measures_[c].plain, error / scales[c].of(first_own + i == items[c]));
    }
  }

  const Plan& plan = *inverse.plan;
  const Structure& structure = plan.structure();
  const std::span<const Index> row_of = side == 0 ? plan.column_order() : plan.row_order();
  const std::span<const Index> item_of = side == 0 ? plan.row_order() : plan.column_order();
  Vectors<T> ordered{structure.n(), x.columns};
  Route(row_of, inverse.input->ranges, inverse.comm()).fetch(x[0], ordered[0], x.columns);
  const int rank = inverse.comm().rank();
  for (Index j = 0; j < structure.n(); ++j) {
    const auto c = static_cast<Index>(std::ranges::find(items, item_of[j]) - items.begin());
    if (c == x.columns) continue;
    const Index k = structure.supernode_of[j];
    const Index first = structure.first[k];
    const Offset w = structure.width(k);
    const auto add = [&](Index i, Offset offset, bool conjugated) {
      const bool hidden = row_of[i] >= inverse.analysis->order();
      stored_.push_back({offset, c, hidden ? HUGE_VAL : scales[c].of(row_of[i] == items[c]),
                         conjugate_if(conjugated, ordered[i][c])});
    };
    if (const Location pivot = pivot_location(plan.layout, k, 0); pivot.rank == rank) {
      for (Index i = 0; i < w; ++i) {
        // A symmetric block has one owner for both of two mirror images.
        if (!inverse.input->general() && first + i < j) continue;
        // Side 0 has the whole block.
        add(first + i, pivot.offset + (side == 0 ? i * w + j - first : (j - first) * w + i), false);
        if (!inverse.input->general() && first + i > j)
          add(first + i, pivot.offset + (j - first) * w + i, inverse.input->hermitian());
      }
    }
    for_each_panel(plan.layout, k, side, rank, [&](std::span<const Index> rows, Offset offset) {
      for (Index at = 0; at < count(rows); ++at) add(rows[at], offset + at * w + j - first, false);
    });
  }
}

template <class T>
std::vector<Measure> ExactColumns<T>::measures(const Blocks<T>& inverse) const {
  std::vector<Measure> all = measures_;
  for (const Stored& entry : stored_) {
    const double error = magnitude(inverse.storage[entry.offset] - entry.value);
    double& worst = all[entry.item].error;
    worst = std::max(worst, is_finite(error) ? error / entry.scale : HUGE_VAL);
  }
  return all;
}

template <class T>
void ExactColumns<T>::write(Blocks<T>& inverse) const {
  for (const Stored& entry : stored_) inverse.storage[entry.offset] = entry.value;
}

STARINV_INSTANTIATE(scales_of);
STARINV_INSTANTIATE_CLASS(ExactColumns);

}  // namespace starinv
