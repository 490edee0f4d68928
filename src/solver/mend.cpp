#include "solver/mend.hpp"

#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

/// So many of the most doubtful items are probed, and as many that are spread over the others.
constexpr Index leading_probes = 8;
/// Cheap items get more probes, up to this many.
constexpr Index most_cheap_probes = 256;
/// The items between the probes may be worse by this much.
constexpr double unprobed_excess = 2;
/// A result that is so much worse than a plain solve has lost digits that it need not.
constexpr double needless_loss = 30;
/// Mending a larger matrix may take so many times its inversion, or else this long for a worker.
constexpr double dearest_mending = 30;
constexpr double longest_mending = 30 * cost::second;

/// Their places among so many items, ascending.
std::vector<Index> places_of_probes(Index items, Index likely, double cost) {
  const auto cheap = static_cast<Index>(std::min(cost::negligible / cost, 1.0 * most_cheap_probes));
  const Index probes = std::min(items, likely + std::max(2 * leading_probes, cheap));
  const Index leading = std::min(probes, likely + leading_probes);
  std::vector<Index> places(probes);
  for (Index at = 0; at < probes; ++at) {
    const Offset spread =
        Offset{items - leading} * (at + 1 - leading) / std::max(1, probes - leading);
    places[at] = at < leading ? at : static_cast<Index>(leading - 1 + spread);
  }
  return places;
}

double budget_of(const Mender& mender) {
  if (mender.analysis.order() <= always_mended) return HUGE_VAL;
  const Totals& totals = mender.totals;
  return std::max(longest_mending, dearest_mending * (totals.factor_cost() + totals.invert_cost()));
}

double largest_figure(std::span<const Measure> measures, double Measure::*figure) {
  double largest = 0;
  for (const Measure& measure : measures) largest = std::max(largest, measure.*figure);
  return largest;
}

/// Calls visit(recomputed, which are bad) for batches of the items.
template <class Visit>
void recompute_all(const Mender& mender, std::span<const Index> items, Visit visit) {
  const AnalysisState& analysis = mender.analysis;
  const bool long_run = count(items) > most_cheap_probes;
  const auto show = analysis.progress("refining", 1.0 * count(items) * analysis.comm().size());
  for (Index first = 0; first < count(items); first += cost::solve_batch) {
    if (show && long_run) show(first);
    Recomputed some =
        mender.recompute(items.subspan(first, std::min(cost::solve_batch, count(items) - first)));
    visit(some, bad_items(some.measures, analysis));
  }
}

}  // namespace

std::vector<char> bad_items(std::vector<Measure>& measures, const AnalysisState& analysis) {
  std::vector<double> figures;
  for (const Measure& measure : measures)
    figures.insert(figures.end(), {measure.error, measure.plain, measure.refined});
  std::ranges::replace_if(
      figures, [](double figure) { return std::isnan(figure); }, HUGE_VAL);
  analysis.comm().reduce(Comm::Op::max, std::span(figures));
  const double too_near = analysis.options().check_limit / (5 * unprobed_excess);
  std::vector<char> bad;
  for (std::size_t at = 0; at < measures.size(); ++at) {
    const Measure found =
        measures[at] = {figures[3 * at], figures[3 * at + 1], figures[3 * at + 2]};
    const bool needless = found.error > std::max(notable_error, needless_loss * found.plain);
    bad.push_back(static_cast<char>(found.error > too_near || needless));
  }
  return bad;
}

double measure_and_mend(const Mender& mender, std::span<const Suspect> own) {
  const Comm& comm = mender.analysis.comm();
  std::vector<Suspect> suspects = comm.gather(own);
  std::ranges::stable_sort(suspects, std::greater(), &Suspect::doubt);
  std::vector<Index> items(suspects.size());
  std::ranges::transform(suspects, items.begin(), &Suspect::item);
  comm.broadcast(items);

  double budget = budget_of(mender);
  double left = items.empty() ? 0 : epsilon;
  for (std::span<const Index> rest = items; !rest.empty();) {
    const Index likely = std::max(0, mender.likely - (count(items) - count(rest)));
    const std::vector<Index> places =
        places_of_probes(count(rest), likely * mender.cost < budget ? likely : 0, mender.cost);
    std::vector<Index> probes(places.size());
    std::ranges::transform(places, probes.begin(), [&](Index place) { return rest[place]; });
    double measured = 0;
    Index probed = 0;
    Index end = 0;
    recompute_all(mender, probes, [&](const Recomputed& some, std::span<const char> bad) {
      measured = std::max({measured, largest_figure(some.measures, &Measure::error),
                           largest_figure(some.measures, &Measure::refined)});
      for (const char is_bad : bad) {
        if (++probed, is_bad != 0) end = probed < count(places) ? places[probed] : count(rest);
      }
    });
    if (end > 0 && count(rest) * mender.cost < cost::second) end = count(rest);
    budget -= end * mender.cost;
    if (end == 0 || budget < 0) return std::max(left, measured);
    mender.analysis.say(
        Severity::detail,
        fmt::format("the measured error is {:.1e}; mending by refined solves for {} "
                    "of {} items",
                    measured, end, items.size()));
    recompute_all(mender, rest.first(end), [&](const Recomputed& some, std::span<const char>) {
      some.keep();
      left = std::max(left, largest_figure(some.measures, &Measure::refined));
    });
    rest = rest.subspan(end);
  }
  return left;
}

bool is_tolerable(double error, const Options& options) {
  return unprobed_excess * error <= options.check_limit;
}

void judge_measured(double error, std::string_view what, std::string_view cause,
                    const AnalysisState& analysis) {
  if (!is_tolerable(error, analysis.options())) {
    fail(ErrorKind::numerical,
         "the result failed its check: {} a measured error of {:.1e}, too much for the "
         "--check-limit of {:g}; {}",
         what, error, analysis.options().check_limit, cause);
  }
  if (error <= notable_error) return;
  analysis.say(Severity::warning, fmt::format("{} lost digits, with a measured error of {:.1e}: {}",
                                              what, error, cause));
}

std::string ill_conditioned(double condition) {
  if (condition == 0) return "the matrix is ill-conditioned";
  return fmt::format("the matrix is ill-conditioned, with a condition number of about {:.0e}",
                     condition);
}

template <class T>
SharedFactor<T> factor_again(const Blocks<T>& inverse, const FactorStatistics& statistics) {
  require_predicted_memory(*inverse.analysis, scalars_of<T>, inverse.input->symmetry);
  auto factor = std::make_shared<FactorState<T>>(
      FactorState<T>{{inverse.analysis, inverse.input, inverse.plan}});
  factor_by_tasks<T>({factor}, Purpose::repeat);
  factor->statistics = statistics;
  return factor;
}

STARINV_INSTANTIATE(factor_again);

}  // namespace starinv
