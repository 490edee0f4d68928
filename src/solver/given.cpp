#include "solver/given.hpp"

#include <numeric>

#include "solver/analyze.hpp"
#include "sparse/border.hpp"
#include "sparse/predictors.hpp"
#include "sparse/symmetry_rule.hpp"
#include "starinv/predictors.hpp"

namespace starinv {
namespace {

template <class T>
Border border_of(const RowsView<T>& c, Index n, const Comm& comm) {
  validate_rows(c, n, "the matrix of constraints");
  Border border{comm.sum(size_of(lists_of(c))), comm.any(is_complex<T>),
                some_rows(c, [](Index) { return true; }).pattern};
  std::get<std::vector<T>>(border.values).assign(c.values.begin(), c.values.end());
  std::get<std::vector<Complex>>(border.values).assign(c.values.begin(), c.values.end());
  return border;
}

/// As the factorization will most likely meet it.
Pattern bordered_pattern(const PatternView& a, const Border& border, const Options& options,
                         const Comm& comm) {
  const auto ones = large_vector<double>(std::max(a.rows.size(), border.rows.rows.size()), 1);
  const std::span<const double> values = ones;
  const Symmetry symmetry =
      triangles_of(a, comm) == Triangles::both ? Symmetry::general : Symmetry::symmetric;
  return with_border<double>(
             {a, values.first(a.rows.size()), symmetry},
             {border.rows.column_starts, border.rows.rows, values.first(border.rows.rows.size())},
             comm, threads_or_share(options.threads, comm.size()))
      .pattern;
}

AnnouncedPredictors widths_to_announce(const PatternView& a, const ListsView& rows,
                                       const Comm& comm) {
  constexpr Offset none = std::numeric_limits<Offset>::max();
  Offset widest = 0;
  for (Index row = 0; row < size_of(rows); ++row)
    widest = std::max<Offset>(widest, count(list_at(rows, row)));
  const Offset own = predictor_width_limit(a, rows.starts, rows.indices);
  const Offset limit = comm.min(widest > own ? own : none);
  return {limit == none ? comm.max(widest) : limit, limit != none};
}

void require_order(const AnalysisState& analysis, Index n, std::string_view name) {
  if (n == analysis.order()) return;
  fail(ErrorKind::input, "{} has order {}, but the analysis has order {}", name, n,
       analysis.order());
}

void require_one_mark(Symmetry symmetry, const Comm& comm) {
  const int mark = static_cast<int>(symmetry);
  if (comm.min(mark) != comm.max(mark))
    fail(ErrorKind::input, "the ranks disagree on the matrix's symmetry");
}

}  // namespace

std::shared_ptr<AnalysisState> analyze_request(const PatternView& pattern, Options options,
                                               const Request& request, const Comm& comm) {
  std::vector<PatternView> patterns{pattern};
  patterns.insert(patterns.end(), request.positions.begin(), request.positions.end());
  validate_patterns(patterns, comm);
  const Index n = pattern.n;
  std::deque<Pattern> made;

  Border border =
      std::visit([&](const auto& c) { return border_of(c, n, comm); }, request.constraints);
  if (border.size > 0) {
    if (options.multipliers > 0)
      fail(ErrorKind::input, "give constraints or --multipliers, but not both");
    patterns[0] = made.emplace_back(bordered_pattern(pattern, border, options, comm));
    options.multipliers = border.size;
    for (Index row = n; row < n + border.size && count(options.permutation) == row; ++row)
      options.permutation.push_back(row);
  }

  const ListsView& rows = request.predictors;
  validate_compressed(n, request.blocks.starts, request.blocks.indices, "the list of blocks");
  validate_compressed(n, rows.starts, rows.indices, "the predictor matrix");
  if (comm.any(size_of(request.blocks) > 0))
    patterns.push_back(made.emplace_back(pairs_of(n, request.blocks, Keep::lower)));
  for (PatternView& one : patterns) one.n = n + border.size;
  const auto with = [&](AnnouncedPredictors predictors) {
    std::vector<PatternView> all = patterns;
    Pattern pairs;
    if (predictors.width > 0) {
      const Matrix<double> narrow = some_rows<double>({rows.starts, rows.indices}, [&](Index row) {
        return count(list_at(rows, row)) <= predictors.width;
      });
      pairs = pairs_of(n, lists_of(rows_of(narrow)), Keep::lower);
      all.emplace_back(pairs).n = n + border.size;
    }
    std::shared_ptr<AnalysisState> analysis = analyze_valid(all, options, comm);
    analysis->predictors = predictors;
    return analysis;
  };
  const Index predictors = comm.sum(size_of(rows));
  auto analysis =
      with(predictors > 0 ? widths_to_announce(pattern, rows, comm) : AnnouncedPredictors{});
  // Only the analysis shows the fill of scattered rows.
  if (analysis->predictors.width > 1 && analysis->basis) {
    const auto time_of = [](const Totals& totals) {
      return totals.factor_cost() + totals.invert_cost();
    };
    const auto nnz = static_cast<double>(comm.sum(entries_of(pattern)));
    const auto solves = [&](double entries) { return cost::solves(predictors, n, entries, nnz); };
    const double selected = time_of(analysis->plan()->totals);
    const double workers = 1.0 * comm.size() * analysis->threads();
    if (selected > cost::negligible + solves(cost::guessed_entries(n)) +
                       10 * workers * cost::analysis(n, nnz)) {
      const auto plain = with({1, true});
      const Totals& totals = plain->plan()->totals;
      if (time_of(totals) + solves(static_cast<double>(totals.factor_nnz)) < selected)
        analysis = plain;
    }
  }
  analysis->border = std::move(border);
  return analysis;
}

template <class T>
MatrixView<T> with_stated_symmetry(MatrixView<T> a, const Options& options, Matrix<T>& room,
                                   const Comm& comm) {
  if (options.symmetry && options.symmetry != Symmetry::general) a.symmetry = *options.symmetry;
  require_one_mark(a.symmetry, comm);
  if (options.symmetry == Symmetry::general && a.symmetry != Symmetry::general) {
    validate(a, "the matrix");
    return room = both_triangles(a, comm);
  }
  if (is_complex<T> && a.symmetry == Symmetry::symmetric && is_real(a.values, comm))
    a.symmetry = Symmetry::hermitian;
  return a;
}

template <class T>
MatrixView<T> taken_matrix(const AnalysisState& analysis, const MatrixView<T>& a, Matrix<T>& room) {
  const Options& options = analysis.options();
  const Comm& comm = analysis.comm();
  MatrixView<T> stated = with_stated_symmetry(a, options, room, comm);
  if (analysis.border.size == 0) return stated;
  require_order(analysis, a.pattern.n, "the matrix");
  if (analysis.border.complex && !is_complex<T>)
    fail(ErrorKind::input, "the constraints are complex, so the matrix must be given as complex");
  if (options.symmetry && stated.symmetry != Symmetry::general) {
    validate(stated, "the matrix");
    stated = room = claimed_lower_triangle(
        stated, Claim::option, {"the matrix", comm, analysis.threads(), options.on_message});
  }
  return room = with_border(stated, analysis.border.view<T>(), comm, analysis.threads());
}

PatternView taken_positions(const AnalysisState& analysis, PatternView positions,
                            std::string_view name) {
  if (analysis.border.size == 0) return positions;
  validate(positions, name);
  require_order(analysis, positions.n, name);
  positions.n += analysis.border.size;
  return positions;
}

template <class T>
MatrixView<T> taken_operand(const AnalysisState& analysis, MatrixView<T> b, std::string_view name,
                            Matrix<T>& room) {
  const Comm& comm = analysis.comm();
  const Options& options = analysis.options();
  validate(b, name);
  require_order(analysis, b.pattern.n, name);
  require_one_mark(b.symmetry, comm);
  if (b.symmetry == Symmetry::general &&
      options.symmetry.value_or(Symmetry::general) != Symmetry::general) {
    const Judge judge{name, comm, analysis.threads(), options.on_message};
    if (auto half = found_lower_triangle(b, options.symmetry, judge)) b = room = std::move(*half);
  }
  if (analysis.border.size == 0) return b;
  b.pattern = placed(b.pattern, ranges_of(b.pattern, comm), comm);
  const Index further = comm.rank() == comm.size() - 1 ? analysis.border.size : 0;
  std::vector<Offset>& starts = room.pattern.column_starts = large_copy(b.pattern.column_starts);
  starts.resize(std::size_t{1} + b.pattern.columns() + further, entries_of(b.pattern));
  b.pattern.column_starts = starts;
  b.pattern.n += analysis.border.size;
  return b;
}

template <class T>
using Stating = MatrixView<T>(MatrixView<T>, const Options&, Matrix<T>&, const Comm&);
STARINV_INSTANTIATE_AS(Stating, with_stated_symmetry);
STARINV_INSTANTIATE(taken_matrix);
STARINV_INSTANTIATE(taken_operand);

}  // namespace starinv
