#include "factor/matching.hpp"

#include <limits>
#include <queue>

#include "analysis/analyze.hpp"
#include "base/fail.hpp"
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

/// Z(i,j) lies in the place of (i, matching[j]). The transposes of the analysed positions bring in
/// the matrix itself.
Pattern matched_positions(const AnalysisState& analysis, std::span<const Index> matching) {
  const Comm& comm = analysis.comm();
  const ColumnRanges ranges = even_ranges(analysis.statistics.n, comm.size());
  std::vector<Entry<Blank>> entries;
  for (const auto& known : analysis.patterns.analysed()) {
    const Lines& lines = known->lines();
    const Fetched<Index> matched = lines.fetch_from_root(matching);
    for_each_entry(known->pattern(), [&](Offset, Index i, Index j) {
      entries.push_back({lines.user(i), matched[j], 0});
      entries.push_back({lines.user(j), matched[i], 0});
    });
  }
  for (Index j = 0; comm.root() && j < count(matching); ++j) entries.push_back({j, matching[j], 0});
  return assemble(std::move(entries), ranges, Symmetry::general, comm).pattern;
}

}  // namespace

template <class T>
std::vector<Index> match_rows(const Input<T>& input, Scaling& scaling, const Comm& comm) {
  const Matrix<double> costs = gather_costs(input, scaling, comm);
  if (scaling.distinct_columns.empty()) scaling.distinct_columns = scaling.rows;
  std::vector<Index> matching;
  BySide<std::vector<double>> duals;
  if (comm.root()) {
    const Assignment assignment(costs);
    matching = assignment.matching();
    duals = {assignment.row_duals(), assignment.column_duals()};
  }
  if (!comm.any(!are_moderate(duals[0]) || !are_moderate(duals[1]))) {
    scale_by_exponents(duals[0], input.lines(), scaling.rows);
    scale_by_exponents(duals[1], input.lines(), scaling.distinct_columns);
  }
  return matching;
}

std::shared_ptr<Plan> matched_plan(AnalysisState& analysis, std::span<const Index> matching,
                                   std::span<const Index> order) {
  const Options& options = analysis.options();
  const Comm& comm = analysis.comm();
  if (order.empty() && options.ordering == Ordering::given)
    order = analysis.plan->whole().column_order();
  const Pattern positions = matched_positions(analysis, matching);
  const PatternView view = positions;
  StructureOptions wanted = structure_options(options);
  if (comm.from_root([&] { return !order.empty(); })) wanted.ordering = Ordering::given;
  wanted.permutation = order;
  wanted.uses = 1;
  AnalyzedStructure analyzed = analyze_structure({&view, 1}, wanted, comm);
  return analysis.planner.plan(std::move(analyzed.structure), comm,
                               std::vector(matching.begin(), matching.end()));
}

STARINV_INSTANTIATE(match_rows);

}  // namespace starinv
