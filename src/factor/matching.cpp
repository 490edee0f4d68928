#include "factor/matching.hpp"

#include <limits>
#include <queue>

#include "base/fail.hpp"
#include "base/search.hpp"
#include "factor/exponents.hpp"
#include "sparse/columns.hpp"

namespace starinv {
namespace {

constexpr double unreached = std::numeric_limits<double>::infinity();

/// The assignment of least cost, by shortest augmenting paths. Throughout, the slack
/// cost(i,j) - u(i) - v(j) is not negative, and is zero where i and j are matched.
class Assignment {
 public:
  /// Column i of `costs` is row i of the problem.
  explicit Assignment(const Matrix<double>& costs)
      : starts_(costs.pattern.column_starts),
        columns_(costs.pattern.rows),
        costs_(costs.values),
        n_(costs.pattern.n),
        u_(n_, unreached),
        v_(n_, unreached),
        column_of_(n_, -1),
        row_of_(n_, -1),
        distance_(n_, unreached),
        reached_from_(n_),
        settled_(n_) {
    start_duals();
    // The diagonal goes first, so that ties move no row.
    for (const Candidates among : {Candidates::diagonal, Candidates::all}) {
      for (Index i = 0; i < n_; ++i) match_without_slack(i, among);
    }
    for (Index i = 0; i < n_; ++i) {
      if (column_of_[i] < 0) augment(i);
    }
  }

  const std::vector<Index>& matching() const { return column_of_; }
  const std::vector<double>& row_duals() const { return u_; }
  const std::vector<double>& column_duals() const { return v_; }

 private:
  enum class Candidates { diagonal, all };

  using Candidate = std::pair<double, Index>;

  double slack(Index i, Offset e) const {
    return std::max(0.0, costs_[e] - v_[columns_[e]] - u_[i]);
  }

  void start_duals() {
    for (std::size_t e = 0; e < costs_.size(); ++e)
      v_[columns_[e]] = std::min(v_[columns_[e]], costs_[e]);
    for (Index i = 0; i < n_; ++i) {
      for (Offset e = starts_[i]; e < starts_[i + 1]; ++e)
        u_[i] = std::min(u_[i], costs_[e] - v_[columns_[e]]);
    }
  }

  void match_without_slack(Index i, Candidates among) {
    for (Offset e = starts_[i]; e < starts_[i + 1] && column_of_[i] < 0; ++e) {
      const Index j = columns_[e];
      if (row_of_[j] >= 0 || slack(i, e) > 0 || (among == Candidates::diagonal && j != i)) continue;
      column_of_[i] = j;
      row_of_[j] = i;
    }
  }

  /// Offers the columns of row i, which is `distance` away. The nearest free one bounds the search.
  void scan(Index i, double distance) {
    for (Offset e = starts_[i]; e < starts_[i + 1]; ++e) {
      const Index j = columns_[e];
      const double through = distance + slack(i, e);
      if (settled_[j] || through >= std::min(distance_[j], shortest_)) continue;
      if (distance_[j] == unreached) touched_.push_back(j);
      distance_[j] = through;
      reached_from_[j] = i;
      if (row_of_[j] >= 0) {
        queue_.push({through, j});
      } else {
        shortest_ = through;
        free_column_ = j;
      }
    }
  }

  /// Dijkstra's search from an unmatched row to a free column.
  void search(Index root) {
    shortest_ = unreached;
    queue_ = {};
    scan(root, 0);
    while (!queue_.empty() && queue_.top().first < shortest_) {
      const Index j = queue_.top().second;
      queue_.pop();
      if (settled_[j]) continue;
      settled_[j] = true;
      scan(row_of_[j], distance_[j]);
    }
  }

  void augment(Index root) {
    search(root);
    if (shortest_ == unreached) {
      throw Error(ErrorKind::numerical,
                  fmt::format("the matrix is structurally singular: row {} and {} more have all "
                              "their entries in {} "
                              "columns",
                              root + 1, touched_.size(), touched_.size()),
                  {&root, 1});
    }
    u_[root] += shortest_;
    for (const Index j : touched_) {
      if (settled_[j]) {
        u_[row_of_[j]] += shortest_ - distance_[j];
        v_[j] -= shortest_ - distance_[j];
      }
      distance_[j] = unreached;
      settled_[j] = false;
    }
    touched_.clear();
    for (Index j = free_column_; j >= 0;) {
      row_of_[j] = reached_from_[j];
      j = std::exchange(column_of_[row_of_[j]], j);
    }
  }

  std::span<const Offset> starts_;
  std::span<const Index> columns_;
  std::span<const double> costs_;
  Index n_;
  std::vector<double> u_;
  std::vector<double> v_;
  std::vector<Index> column_of_;
  std::vector<Index> row_of_;

  // Of one search, by column.
  std::vector<double> distance_;
  std::vector<Index> reached_from_;
  std::vector<bool> settled_;
  std::vector<Index> touched_;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue_;
  double shortest_ = unreached;
  Index free_column_ = -1;
};

/// The scaling cancels around each cycle.
bool is_one_sided(const Matrix<double>& costs, std::span<const Index> matching) {
  constexpr double missing_entry = 30;  // In bits, as is the next.
  constexpr double lighter = 0.3;
  const auto cost = [&](Index i, Index j) {
    const Offset begin = costs.pattern.column_starts[i];
    const auto row =
        std::span(costs.pattern.rows).subspan(begin, costs.pattern.column_starts[i + 1] - begin);
    const Index at = position_of(row, j);
    return at < count(row) && row[at] == j ? costs.values[begin + at] : missing_entry;
  };
  double excess = 0;
  for (Index i = 0; i < count(matching); ++i) {
    if (matching[i] != i) excess += cost(matching[i], i) - cost(i, matching[i]) - lighter;
  }
  return excess > 0;
}

}  // namespace

template <class T>
Matched match_rows(const Input<T>& input, Scaling& scaling, const Comm& comm) {
  const Matrix<double> costs = gather_costs(input, scaling, comm);
  if (scaling.distinct_columns.empty()) scaling.distinct_columns = scaling.rows;
  Matched matched;
  BySide<std::vector<double>> duals;
  if (comm.root()) {
    const Assignment assignment(costs);
    matched = {assignment.matching(), is_one_sided(costs, assignment.matching())};
    duals = {assignment.row_duals(), assignment.column_duals()};
  }
  if (!comm.any(!are_moderate(duals[0]) || !are_moderate(duals[1]))) {
    scale_by_exponents(duals[0], input.lines(), scaling.rows);
    scale_by_exponents(duals[1], input.lines(), scaling.distinct_columns);
  }
  comm.broadcast_value(matched.one_sided);
  return matched;
}

STARINV_INSTANTIATE(match_rows);

}  // namespace starinv
