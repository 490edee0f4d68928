#include "solver/verdict.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "extract/check.hpp"
#include "extract/extract.hpp"
#include "factor/probes.hpp"
#include "solver/given.hpp"

namespace starinv {
namespace {

/// The factor is that of a matrix within ε of A, times the pivots' growth, and the condition
/// carries that into the entries. The inversion's recurrences lose the square of a multiplier, of
/// which the row error and the probes show only a part.
template <class T>
double estimate_error(const InverseState<T>& state) {
  const double condition = state.factor_statistics.condition_estimate;
  if (condition == 0) return 0;
  constexpr double long_sums = 10;
  // Rounding errors have either sign, so a matrix stays well below its bound.
  const double loss = epsilon * condition / (state.determinant.definite() ? 8 : 2);
  if (state.determinant.definite())
    return std::max(loss + epsilon * long_sums, state.check.row_error);
  const double multiplier = state.determinant.largest_multiplier;
  // A wide pivot block has long sums, and many large multipliers if it has any.
  const double terms = std::max(long_sums, state.plan->totals.widest / 6.0);
  return loss * growth_of(state.determinant) + epsilon * terms * (5 + multiplier * multiplier) +
         2 * state.check.row_error + 3 * state.probe_error;
}

/// The matrix is blamed only if its condition, or the size of its inverse, explains the error.
template <class T>
std::string cause_of(const InverseState<T>& state, double error) {
  const double condition = state.factor_statistics.condition_estimate;
  constexpr double slack = 1e3;
  if (error <= slack * epsilon * condition || state.determinant.definite() ||
      (condition == 0 && state.check.row_error <= slack * rounding_error(state)))
    return ill_conditioned(condition);
  if (state.factor_statistics.factorizer == Factorizer::superlu)
    return "SuperLU_DIST's pivots have grown, and the matrix needs the pivoting of --factorizer "
           "auto";
  return "the pivots have grown, which a larger --block-size may prevent";
}

/// Marks the own rows that are a row or a column of some position.
template <class T>
std::vector<char> rows_asked(const InverseState<T>& inverse,
                             std::span<const std::shared_ptr<KnownPattern>> asked) {
  std::vector<char> rows(inverse.input->pattern().columns(), static_cast<char>(asked.empty()));
  for (const auto& known : asked) mark_own_rows(inverse, *known, rows);
  return rows;
}

template <class T>
class Verdict {
 public:
  Verdict(InverseState<T>& inverse, const Gauge* gauge)
      : inverse_(inverse),
        analysis_(*inverse.analysis),
        gauge_(gauge),
        clear_(clear_below(analysis_.options())) {
    Check& check = inverse.check;
    check.error_estimate = estimate_error(inverse);
    doubt_ = std::max({check.error_estimate, check.row_error,
                       doubt_of(inverse.factor_statistics, inverse.determinant)});
    if (gauge != nullptr) doubt_ = gauge->doubt + gauge->magnification * check.row_error;
  }

  /// An indefinite matrix can have diagonal entries far below the others, which all err alike.
  /// They are measured if that is quick. Otherwise they are if they may be variances: if more of
  /// them are small than would be by chance, where a diagonal passes through zero.
  bool has_doubtful_small_entries() {
    constexpr double quick_share = 0.1;  // Of the inversion.
    constexpr double beyond_chance = 30;
    const Comm& comm = analysis_.comm();
    if (gauge_ != nullptr || inverse_.check.error_estimate == 0 ||
        inverse_.determinant.definite() || analysis_.order() > always_mended)
      return false;
    const Diagonal diagonal = diagonal_sizes();
    std::vector<double> sizes = comm.gather<double>(diagonal.sizes);
    return comm.from_root([&] {
      std::ranges::sort(sizes);
      const double by_chance = sizes[sizes.size() / 2] / count(sizes);
      Index small = 0;
      bool too_many = false;
      for (; small < count(sizes) && is_small(sizes[small], diagonal); ++small)
        too_many = too_many || beyond_chance * beyond_chance * sizes[small] < by_chance ||
                   (small > 2 && beyond_chance * sizes[small] < small * by_chance);
      const double quick = cost::negligible + quick_share * inverse_.flops();
      return small > 0 &&
             (cost_of_refined(inverse_, small) < quick ||
              (inverse_.determinant.inertia && (too_many || 4 * small > count(sizes))));
    });
  }

  /// From now on no other row is in doubt.
  void trust_all_but_small_entries() { only_small_ = true; }

  bool is_clear() const { return !analysis_.comm().any(doubt_ > clear_); }

  /// The check sees every row, and so a fault that the probes have missed.
  bool is_cleared_by(const EarlyProbes<T>& early) {
    if (!early.columns || early.plan != inverse_.plan) return false;
    std::vector<Measure> measures = early.columns->measures(inverse_);
    if (std::ranges::count(bad_items(measures, analysis_), 1) > 0 ||
        (inverse_.check.row_error > clear_ && relative_row_error(inverse_) > clear_))
      return false;
    double& error = inverse_.check.measured_error = epsilon;
    for (const Measure& measure : measures)
      error = std::max({error, measure.error, measure.refined});
    return true;
  }

  /// Of the own rows that have this mark. Returns the error that is left.
  double mend(const FactorState<T>& factor, std::span<const char> marks, char mark) {
    const Diagonal diagonal = diagonal_sizes();
    const Index first = inverse_.input->ranges[analysis_.comm().rank()];
    std::vector<Suspect> suspects;
    Index swamped = 0;
    for (Index i = 0; i < visible_rows(inverse_); ++i) {
      if (marks[i] != mark) continue;
      const double size = diagonal.sizes[i];
      if (only_small_ && !is_small(size, diagonal)) continue;
      suspects.push_back({doubt_ * diagonal.largest / size + inverse_.row_errors[i], first + i});
      swamped += size < diagonal.largest && is_swamped(size) ? 1 : 0;
    }
    const auto recompute = [&](std::span<const Index> items) {
      const auto columns = std::make_shared<ExactColumns<T>>(
          factor, inverse_, items, gauge_ ? gauge_->units : std::span<const double>());
      return Recomputed{columns->measures(inverse_), [this, columns] { columns->write(inverse_); }};
    };
    return measure_and_mend(
        {analysis_, factor.plan->totals, cost_of_refined(factor, factor.input->sides()), recompute,
         analysis_.comm().sum(swamped)},
        suspects);
  }

 private:
  struct Diagonal {
    std::vector<double> sizes;  ///< Scaled. An entry that counts as zero has the largest.
    double largest = 1;
  };

  /// All are 1 for a definite matrix, whose errors are as small as their entries.
  Diagonal diagonal_sizes() const {
    const Input<T>& input = *inverse_.input;
    std::vector<double> sizes(input.pattern().columns(), 1);
    if (gauge_ != nullptr || inverse_.determinant.definite()) return {sizes};
    const std::vector<T> diagonal = extract_diagonal(inverse_);
    double largest = 0;
    for (Index i = 0, line = input.pattern().first_column; i < count(sizes); ++i, ++line) {
      sizes[i] = magnitude(diagonal[i]) / input.scaling.rows[line] / input.scaling.columns()[line];
      if (!inverse_.is_checked(i) || i >= visible_rows(inverse_) || !is_finite(sizes[i]))
        sizes[i] = 0;
      largest = std::max(largest, sizes[i]);
    }
    // The scaled inverse has an entry near 1 or above in each column.
    largest = std::max(1.0, analysis_.comm().max(largest));
    for (double& size : sizes) size = size > zero_share ? size : largest;
    return {sizes, largest};
  }

  /// Single entries have errors like the row error, which probes among the others would miss.
  bool is_swamped(double size) const { return inverse_.check.row_error > clear_ * size; }

  /// The estimate is seldom near the error, so here it is held to the limit itself.
  bool is_small(double size, const Diagonal& diagonal) const {
    return inverse_.check.error_estimate * diagonal.largest >
               analysis_.options().check_limit * size ||
           is_swamped(size);
  }

  InverseState<T>& inverse_;
  const AnalysisState& analysis_;
  const Gauge* gauge_;
  double clear_;
  double doubt_;
  bool only_small_ = false;
};

}  // namespace

template <class T>
EarlyProbes<T>::EarlyProbes(const FactorState<T>& factor, const Gauge* gauge, bool wanted)
    : plan(factor.plan) {
  const AnalysisState& analysis = *factor.analysis;
  if (!wanted || !(gauge ? gauge->doubt > clear_below(analysis.options()) : is_doubtful(factor)))
    return;
  // Measuring all of a small matrix takes no time.
  if (cost_of_refined(factor, analysis.order()) < cost::negligible) return;
  if (gauge != nullptr) gauge->complete_matrix();
  std::vector<Index> rows = most_magnified_rows(factor);
  const Index spread = count(rows);
  for (Offset at = 0; at < spread; ++at)
    rows.push_back(static_cast<Index>((analysis.order() - 1) * at / std::max(1, spread - 1)));
  std::erase_if(rows, [&](Index row) { return row >= analysis.order(); });
  sort_unique(rows);
  columns.emplace(factor, factor, rows, gauge ? gauge->units : std::span<const double>());
}

template <class T>
void judge(InverseState<T>& inverse, SharedFactor<T> factor, const EarlyProbes<T>& early,
           const InverseRequest& request, const Gauge* gauge) {
  const Stopwatch watch;
  AnalysisState& analysis = *inverse.analysis;
  Verdict<T> verdict(inverse, gauge);
  const bool cleared = verdict.is_clear() || verdict.is_cleared_by(early);
  if (cleared) verdict.trust_all_but_small_entries();
  if (!cleared || verdict.has_doubtful_small_entries()) {
    if (gauge != nullptr) gauge->complete_matrix();
    if (factor->consumed) factor = factor_again(inverse, inverse.factor_statistics);
    std::vector<char> asked =
        rows_asked(inverse, request.asked ? std::span(&request.asked, 1)
                                          : analysis.patterns.analysed().subspan(1));
    const double error = verdict.mend(*factor, asked, 1);
    // The others must be right too if they can be read later.
    const double of_others = request.asked ? HUGE_VAL : verdict.mend(*factor, asked, 0);
    const Check first = inverse.check;
    measure_errors(inverse);
    inverse.check.seconds = first.seconds;
    inverse.check.error_estimate = first.error_estimate;
    inverse.check.measured_error = std::max(error, first.measured_error);
    if (is_tolerable(of_others, analysis.options()) && !request.asked) {
      inverse.check.measured_error = std::max(inverse.check.measured_error, of_others);
    } else if (analysis.comm().any(std::ranges::count(asked, 0) > 0)) {
      inverse.refusal = {std::move(asked), of_others, cause_of(inverse, of_others)};
    }
  }
  const double error = inverse.check.measured_error;
  if (error > 0) {
    inverse.check.seconds += analysis.comm().max(watch.seconds());
    judge_measured(error, "the inverse has", cause_of(inverse, error), analysis);
  }
  if (inverse.refusal && !request.asked) {
    analysis.say(
        Severity::warning,
        fmt::format("the rows that were not asked for cannot be read, with a measured error "
                    "of {:.1e}: {}",
                    inverse.refusal->error, inverse.refusal->cause));
  }
}

STARINV_INSTANTIATE_CLASS(EarlyProbes);
STARINV_INSTANTIATE(judge);

}  // namespace starinv
