// Measures and mends any result that consists of items, each of which a few refined solves give.
#pragma once

#include "state/trust.hpp"

namespace starinv {

/// An item that no estimate has cleared.
struct Suspect {
  double doubt;  ///< Only their order matters.
  Index item;
};

/// Errors of an item, relative to its own scale.
struct Measure {
  double error = 0;    ///< Of the values that the result has.
  double plain = 0;    ///< Of those that unrefined solves give.
  double refined = 0;  ///< Of those that refined ones give.
};

/// Some items, from refined solves.
struct Recomputed {
  std::vector<Measure> measures;  ///< From this rank's values.
  std::function<void()> keep;     ///< Puts the values into the result. Local.
};

struct Mender {
  const AnalysisState& analysis;
  const Totals& totals;                                               ///< Of the factor.
  double cost;                                                        ///< Of an item.
  std::function<Recomputed(std::span<const Index> items)> recompute;  ///< Collective.
  Index likely =
      0;  ///< So many of the most doubtful items are each measured, if that is affordable.
};

/// Of so many refined solves.
template <class T>
double cost_of_refined(const Blocks<T>& factor, double sides) {
  return cost::refinement * cost_of_solves(factor, cost::solve_batch) / cost::solve_batch * sides;
}

/// Whether mending is called for. It takes the largest of all ranks' figures. Collective.
std::vector<char> bad_items(std::vector<Measure>& measures, const AnalysisState& analysis);

/// Measures some of all ranks' suspects, and mends those from the most doubtful one down to where
/// the probes find no more harm, if that is affordable. Returns the error that is left, or 0 if
/// there is no suspect. Collective.
double measure_and_mend(const Mender& mender, std::span<const Suspect> own);

/// Whether a measured error is within Options::check_limit, with room for what the probes missed.
bool is_tolerable(double error, const Options& options);

/// Fails unless it is, and warns if it is notable. `what` has a verb, as in "the sandwich has".
void judge_measured(double error, std::string_view what, std::string_view cause,
                    const AnalysisState& analysis);

/// The cause, where a condition estimate tells it.
std::string ill_conditioned(double condition);

/// The matrix of an inverse, factored again with the same scaling. Collective.
template <class T>
SharedFactor<T> factor_again(const Blocks<T>& inverse, const FactorStatistics& statistics);

}  // namespace starinv
