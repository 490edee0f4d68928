/// @file
/// The figures of a run, for programs; docs/reference/report.md lists the keys.
/// Making a report is collective, and only rank 0 gets the keys `workers` and `traffic`.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "starinv/density.hpp"
#include "starinv/simulate.hpp"

namespace starinv {

/// A key like `seconds/invert` nests, and one like `workers/0/rank` makes an array. Local.
class STARINV_API Report {
 public:
  using Value = std::variant<bool, Offset, double, Complex, std::string, std::vector<Offset>,
                             std::vector<double>, TaskCounts, std::map<std::string, double>>;

  /// Adds a figure of the caller's own, or replaces one.
  void set(std::string key, Value value);

  /// Null unless this very key was set. Valid until the next set().
  const Value* find(std::string_view key) const;

  /// One object. A complex number is [re, im].
  std::string json() const;

 private:
  std::vector<std::pair<std::string, Value>> values_;
};

/// The analysis, and what it predicts for the scenario.
STARINV_API Report report_of(const Analysis& analysis, const Scenario& scenario = {});

/// The analysis and the factorization, even after the inverse has overwritten the factor.
template <class T>
STARINV_API Report report_of(const Factorization<T>& factor);

/// `no` leaves out the schedule, which spares the walks of inversion_bounds().
enum class WithSchedule { no, yes };

/// The analysis, the factorization and the inversion.
template <class T>
STARINV_API Report report_of(const SelectedInverse<T>& inverse,
                             WithSchedule schedule = WithSchedule::yes);

/// The same for the factor's last answer, as far as an inversion has given that.
template <class T>
STARINV_API Report report_of_answer(const Factorization<T>& factor,
                                    WithSchedule schedule = WithSchedule::yes);

/// Takes what the solver and its solve() were given; of several k-points, the first.
template <class T>
STARINV_API Report report_of(const Density<T>& density, const KPoint<T>& k_point,
                             const Options& options, const DensityOptions& density_options);

/// Takes what simulate() was given.
STARINV_API Report report_of(const Simulation& simulation, const Options& options,
                             const SimulationOptions& simulation_options);

}  // namespace starinv
