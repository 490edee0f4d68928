#include "solver/few_entries.hpp"

#include "extract/extract.hpp"
#include "extract/verdict.hpp"
#include "factor/solve.hpp"
#include "solver/checked_inverse.hpp"
#include "solver/paths.hpp"

namespace starinv {
namespace {

// Times are in flops at the rate of the products.
constexpr double flops_worth_saving = 1e8;
constexpr double flops_an_entry_read = 40;  // From memory, of the factor or of A.
constexpr double flops_a_solved_row = 200;  // The passes over one right-hand side.
constexpr Index columns_at_once = 32;

/// The columns in which any rank has a position, ascending.
std::vector<Index> columns_asked(const PatternView& positions, const Comm& comm) {
  std::vector<Index> own;
  for (Index c = 0; c < positions.columns(); ++c) {
    if (positions.column_starts[c + 1] > positions.column_starts[c])
      own.push_back(positions.first_column + c);
  }
  std::vector<Index> all = comm.gather<Index>(own);
  sort_unique(all);
  comm.broadcast(all);
  return all;
}

template <class T>
std::vector<T> by_solves(const FactorState<T>& factor, const PatternView& positions) {
  const Comm& comm = factor.comm();
  const ColumnRanges& ranges = factor.input->ranges;
  const Offset own = factor.input->pattern().columns();
  const std::vector<Index> columns = columns_asked(positions, comm);
  std::vector<T> values(positions.rows.size());
  for (Index first = 0; first < count(columns); first += columns_at_once) {
    const Index width = std::min(columns_at_once, count(columns) - first);
    std::vector<T> x = large_vector<T>(own * width);
    for (Index c = 0; c < width; ++c) {
      const Index i = columns[first + c] - ranges[comm.rank()];
      if (i >= 0 && i < own) x[c * own + i] = 1;
    }
    x = solve<T>(factor, x, width);
    for (Index c = 0; c < width; ++c) {
      const Index j = columns[first + c] - positions.first_column;
      const bool asked = j >= 0 && j < positions.columns();
      const Offset begin = asked ? positions.column_starts[j] : 0;
      const Offset end = asked ? positions.column_starts[j + 1] : 0;
      Route(positions.rows.subspan(begin, end - begin), ranges, comm)
          .fetch(x.data() + c * own, values.data() + begin);
    }
  }
  judge_solves(factor);
  return values;
}

/// The check of a row reads the inverse wherever that row of A has an entry.
template <class T>
Wanted wanted_for(const FactorState<T>& factor, const KnownPattern& positions) {
  const Input<T>& input = *factor.input;
  const PatternView& a = input.pattern();
  std::vector<char> asked(positions.pattern().n);
  for_each_entry(positions.pattern(), [&](Offset, Index i, Index j) { asked[i] = asked[j] = 1; });
  std::vector<char> checked(a.n);
  char* own = checked.data() + a.first_column;
  if (factor.comm().size() == 1) {
    checked = std::move(asked);
  } else {
    positions.lines().route(input.ranges).deliver(asked.data(), own, std::bit_or<char>());
    input.shared().refresh(checked.data());
  }
  std::vector<char> read = checked;
  for_each_entry(a, [&](Offset, Index i, Index j) {
    if ((checked[i] | checked[j]) != 0) read[i] = read[j] = 1;
  });
  input.shared().collect(read.data(), std::bit_or<char>());

  const Structure& structure = factor.plan->structure();
  const std::span<const char> own_rows = input.template own<char>(checked);
  Wanted wanted{std::vector<char>(structure.supernodes()), {own_rows.begin(), own_rows.end()}};
  std::vector<char> in_factor(structure.n());
  for (int side = 0; side < (factor.plan->matched() ? 2 : 1); ++side) {
    Route(side == 0 ? factor.plan->column_order() : factor.plan->row_order(), input.ranges,
          factor.comm())
        .fetch(read.data() + a.first_column, in_factor.data());
    for (Index j = 0; j < structure.n(); ++j) {
      if (in_factor[j] != 0) wanted.supernodes[structure.supernode_of[j]] = 1;
    }
  }
  return wanted;
}

template <class T>
double cost_of_solves(const FactorState<T>& factor, const PatternView& positions) {
  Offset columns = 0;
  for (Index c = 0; c < positions.columns(); ++c)
    columns += positions.column_starts[c + 1] > positions.column_starts[c] ? 1 : 0;
  const auto sides = static_cast<double>(factor.comm().sum(columns));
  const Totals& totals = factor.plan->totals;
  const auto entries = static_cast<double>(2 * totals.factor_nnz + factor.analysis->statistics.nnz);
  return std::ceil(sides / columns_at_once) * flops_an_entry_read * entries +
         sides * (4 * entries + flops_a_solved_row * totals.n);
}

}  // namespace

template <class T>
std::vector<T> few_entries(const std::shared_ptr<FactorState<T>>& factor,
                           const PatternView& positions, KeepFactor keep, Way way) {
  require_factor(*factor);
  const auto known = factor->analysis->patterns.admit(positions, "the pattern of entries");
  const auto inverted = [&](InverseRequest request) {
    return extract_entries(checked_inverses<T>({factor}, keep, request)[0], positions);
  };
  if (way == Way::solves) return by_solves(*factor, positions);
  if (way == Way::paths) {
    const Wanted wanted = wanted_for(*factor, *known);
    return inverted({.only = &wanted});
  }
  const Totals& totals = factor->plan->totals;
  const bool few = factor->comm().sum(entries_of(positions)) < totals.n;
  const double passes = flops_an_entry_read * static_cast<double>(totals.factor_nnz);
  if (!few || totals.invert_flops + 4 * passes < flops_worth_saving) return inverted({});

  // Even the shortest paths need the check's pass over A, and the maps of the positions.
  const double least =
      4 * flops_an_entry_read * static_cast<double>(factor->analysis->statistics.nnz);
  const double solves = cost_of_solves(*factor, positions);
  if (solves > least + totals.invert_flops / 10) {
    const Wanted wanted = wanted_for(*factor, *known);
    const double share =
        paths_to(wanted.supernodes, *factor->plan, factor->comm()).flops / totals.invert_flops;
    const double all = factor->input->sides() * (totals.invert_flops + 4 * passes);
    if (least + share * all < solves) return inverted({.only = &wanted});
  }
  return by_solves(*factor, positions);
}

STARINV_INSTANTIATE(few_entries);

}  // namespace starinv
