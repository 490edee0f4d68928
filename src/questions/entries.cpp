// Entries and blocks.
#include <numeric>

#include "factor/solve.hpp"
#include "questions/answer.hpp"
#include "questions/by_columns.hpp"
#include "questions/questions.hpp"
#include "solver/checked_inverse.hpp"
#include "sparse/diagonal.hpp"
#include "sparse/predictors.hpp"

namespace starinv {
namespace {

/// Positions that come in any order, by columns.
struct SortedPositions {
  Pattern pattern;
  std::vector<Offset> places;  ///< Of each, in the order in which they came.

  /// list(add) calls add(row, column) for each.
  template <class List>
  SortedPositions(Index n, List list) : pattern{n, n} {
    Index end = 0;
    list([&](Index, Index j) {
      pattern.first_column = std::min(pattern.first_column, j);
      end = std::max(end, j + 1);
    });
    const Index first = pattern.first_column = std::min(pattern.first_column, end);
    std::vector<Offset>& starts = pattern.column_starts;
    starts.resize(end - first + 1);
    list([&](Index, Index j) { ++starts[j - first + 1]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    pattern.rows.resize(starts.back());
    std::vector<Offset> next = starts;
    list([&](Index i, Index j) { pattern.rows[places.emplace_back(next[j - first]++)] = i; });
  }

  template <class T>
  std::vector<T> as_they_came(const std::vector<T>& values) const {
    std::vector<T> result(values.size());
    std::ranges::transform(places, result.begin(), [&](Offset place) { return values[place]; });
    return result;
  }
};

/// A solve gives a column or a row of the inverse, so these take whichever are fewer.
struct SolvedLines {
  double count = 0;
  std::optional<SortedPositions> transposed;

  SolvedLines(const PatternView& positions, const Comm& comm) {
    std::vector<char> has_row(positions.n);
    Offset rows = 0;
    Offset columns = 0;
    for (const Index i : positions.rows) rows += std::exchange(has_row[i], 1) == 0 ? 1 : 0;
    for (Index c = 0; c < positions.columns(); ++c)
      columns += positions.column_starts[c + 1] > positions.column_starts[c] ? 1 : 0;
    rows = comm.sum(rows);
    columns = comm.sum(columns);
    count = static_cast<double>(std::min({rows, columns, Offset{positions.n}}));
    if (rows >= columns) return;
    transposed.emplace(positions.n, [&](auto add) {
      for_each_entry(positions, [&](Offset, Index i, Index j) { add(j, i); });
    });
  }
};

template <class T>
struct EntriesQuestion {
  using Scalar = T;

  PatternView given;
  const Comm& comm;
  std::shared_ptr<const Pattern> storage{};  ///< Of a part.

  PatternView positions() const { return given; }
  std::vector<char> held_items(std::vector<char> held) const { return held; }

  EntriesQuestion part(std::span<const char> marks, char mark) const {
    auto some = std::make_shared<Pattern>(Pattern{given.n, given.first_column});
    for (Index c = 0; c < given.columns(); ++c) {
      for (Offset e = given.column_starts[c]; e < given.column_starts[c + 1]; ++e) {
        if (marks[e] == mark) some->rows.push_back(given.rows[e]);
      }
      some->column_starts.push_back(std::ssize(some->rows));
    }
    return {*some, comm, some};
  }

  double sides() const { return SolvedLines(given, comm).count; }
  std::vector<T> solved(const FactorState<T>& factor) const {
    return entries_by_solves(factor, given);
  }
  std::vector<T> read(const InverseState<T>& inverse, KnownPattern& known,
                      FactorState<T>* /*factor*/) const {
    return read_checked(inverse, known);
  }
};

}  // namespace

template <class T>
std::vector<T> entries_by_solves(const FactorState<T>& factor, const PatternView& positions) {
  const auto of_inverse = [&](const PatternView& at, Op op) {
    std::vector<T> values(at.rows.size());
    const Offset own = factor.input->pattern().columns();
    in_batches_of_columns(factor, at, [&](std::span<const Index> columns) {
      std::vector<T> units = large_vector<T>(own * count(columns));
      for (Index c = 0; c < count(columns); ++c) {
        const Index i = columns[c] - factor.input->ranges[factor.comm().rank()];
        if (i >= 0 && i < own) units[c * own + i] = 1;
      }
      visit_columns<T>(factor, at, columns, solve<T, T>(factor, units, count(columns), op),
                       [&](Index, Offset e, T value) { values[e] = value; });
    });
    return values;
  };
  const std::optional<SortedPositions> rows = SolvedLines(positions, factor.comm()).transposed;
  return rows ? rows->as_they_came(of_inverse(rows->pattern, Op::transpose))
              : of_inverse(positions, Op::none);
}

template <class T>
std::vector<T> answer_entries(const SharedFactor<T>& factor, const PatternView& positions,
                              KeepFactor keep) {
  return answer(factor, EntriesQuestion<T>{positions, factor->comm()}, keep);
}

template <class T>
std::vector<T> answer_diagonal(const SharedFactor<T>& factor, KeepFactor keep) {
  const Input<T>& input = *factor->input;
  if (!factor->is_narrow()) {
    const InverseState<T> inverse = std::move(checked_inverses<T>({factor}, keep)[0]);
    std::vector<T> diagonal = extract_diagonal(inverse);
    factor->last_answer = record_of(inverse, trace_of<T>(inverse, diagonal));
    return diagonal;
  }
  const Pattern positions = diagonal_pattern(
      {input.n(), input.ranges[factor->comm().rank()], input.pattern().column_starts, {}});
  std::vector<T> diagonal = answer_entries(factor, positions, keep);
  factor->last_answer.trace = trace_of<T>(*factor, diagonal);
  return diagonal;
}

template <class T>
std::vector<T> answer_blocks(const SharedFactor<T>& factor, const ListsView& sets,
                             KeepFactor keep) {
  const SortedPositions positions(factor->input->n(), [&](auto add) {
    for (Index set = 0; set < size_of(sets); ++set) {
      for (const Index i : list_at(sets, set)) {
        for (const Index j : list_at(sets, set)) add(i, j);
      }
    }
  });
  return positions.as_they_came(answer_entries(factor, positions.pattern, keep));
}

STARINV_INSTANTIATE(entries_by_solves);
STARINV_INSTANTIATE(answer_entries);
STARINV_INSTANTIATE(answer_diagonal);
STARINV_INSTANTIATE(answer_blocks);

}  // namespace starinv
