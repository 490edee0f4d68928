// Which sections the report of each kind of run has.
#include "starinv/report.hpp"

#include "api/call.hpp"
#include "extract/extract.hpp"
#include "invert/invert.hpp"
#include "report/sections.hpp"
#include "solver/given.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

template <class T>
MatrixFigures figures_of(const MatrixView<T>& matrix, const Comm& comm, Index end) {
  return {.n = matrix.pattern.n,
          .nnz = count_positions(matrix.pattern, matrix.symmetry, comm, end),
          .complex = is_complex<T>,
          .symmetry = matrix.symmetry};
}

template <class T>
Report factor_report(const Blocks<T>& state, const FactorStatistics& statistics,
                     const Determinant& of_whole) {
  const Determinant determinant = of_whole.constrained();
  const Options& options = state.analysis->options();
  Report report;
  const Input<T>& input = *state.input;
  const Index n = input.n() - of_whole.multipliers;
  Index lines = input.pattern().n;
  while (lines > 0 && input.lines().user(lines - 1) >= n) --lines;
  MatrixFigures matrix = figures_of(input.view(), state.comm(), lines);
  matrix.n = n;
  add_matrix(report, matrix);
  if (of_whole.multipliers > 0) report.set("constraints", Offset{of_whole.multipliers});
  const AnalysisState& analysis = *state.analysis;
  add_analysis(report, analysis.basis ? analysis.statistics : state.basis->statistics, options);
  add_factorization(report, statistics, options);
  if (determinant.error <= determinant_limit(options, input.n())) {
    add_determinant(report, determinant.log_abs,
                    is_complex<T> ? determinant.phase : determinant.phase.real());
  }
  if (determinant.inertia) add_inertia(report, *determinant.inertia);
  return report;
}

void add_record(Report& report, const InversionRecord& record, const AnalysisState& analysis,
                WithSchedule schedule) {
  add_inversion(report, record.statistics, analysis.options());
  add_check(report, record.check);
  if (record.trace) report.set("trace", *record.trace);
  report.set("seconds/extract", record.trace_seconds);
  if (schedule == WithSchedule::yes)
    add_schedule(report, record.statistics, bounds_of(record, analysis.comm()));
}

}  // namespace

Report report_of(const Analysis& analysis, const Scenario& scenario) {
  AnalysisState& state = *detail::Access::state(analysis);
  const Prediction prediction = analysis.predict(scenario);
  return public_call(state, [&] {
    Report report;
    add_matrix(report, {state.order(), state.statistics.nnz, scenario.complex, scenario.symmetry});
    add_analysis(report, state.statistics, state.options());
    add_prediction(report, prediction);
    return report;
  });
}

template <class T>
Report report_of(const Factorization<T>& factor) {
  const FactorState<T>& state = *detail::Access::state(factor);
  return public_call(*state.analysis,
                     [&] { return factor_report<T>(state, state.statistics, state.determinant); });
}

template <class T>
Report report_of(const SelectedInverse<T>& inverse, WithSchedule schedule) {
  const InverseState<T>& state = *detail::Access::state(inverse);
  return public_call(*state.analysis, [&] {
    Report report = factor_report<T>(state, state.factor_statistics, state.determinant);
    add_record(report, record_of(state), *state.analysis, schedule);
    return report;
  });
}

template <class T>
Report report_of_answer(const Factorization<T>& factor, WithSchedule schedule) {
  const FactorState<T>& state = *detail::Access::state(factor);
  return public_call(*state.analysis, [&] {
    Report report = report_of(factor);
    if (state.last_answer.plan) add_record(report, state.last_answer, *state.analysis, schedule);
    if (state.last_answer.trace) report.set("trace", *state.last_answer.trace);
    if (const double error = state.last_answer.check.measured_error; error > 0)
      report.set("measured_error", error);
    return report;
  });
}

template <class T>
Report report_of(const Density<T>& density, const KPoint<T>& k_point, const Options& options,
                 const DensityOptions& density_options) {
  const DensityStatistics& statistics = density.statistics;
  const Comm comm(options.communicator);
  return public_call(options, comm, [&] {
    validate(k_point.hamiltonian.pattern, "H");
    Report report;
    MatrixView<T> h = with_stated_symmetry(k_point, options).hamiltonian;
    if (h.symmetry == Symmetry::general)
      h.symmetry = is_complex<T> ? Symmetry::hermitian : Symmetry::symmetric;
    add_matrix(report, figures_of(h, comm, h.pattern.n));
    add_analysis(report, statistics.analysis, options);
    add_poles(report, statistics, comm.size());
    add_inversion(report, statistics.invert, options);
    add_check(report, statistics.check);
    report.set("temperature", density_options.temperature);
    report.set("mu", density.mu);
    report.set("electrons", density.electrons);
    report.set("band_energy", density.band_energy);
    report.set("free_energy", density.free_energy);
    return report;
  });
}

Report report_of(const Simulation& simulation, const Options& options,
                 const SimulationOptions& simulation_options) {
  const AnalysisStatistics& analysis = simulation.analysis;
  const RunStatistics& inversion = simulation.inversion;
  return public_call(options, Comm(options.communicator), [&] {
    Report report;
    report.set("simulated", true);
    add_matrix(report,
               {analysis.n, analysis.nnz, simulation_options.complex, simulation_options.symmetry});
    add_analysis(report, analysis, options);
    add_cluster(report, simulation_options.cluster);
    report.set("flops/factor", analysis.factor_flops * (inversion.flops / analysis.invert_flops));
    if (!simulation.factorization.tasks.empty())
      add_factorization(report, simulation.factorization, options);
    add_inversion(report, inversion, options);
    report.set("scheduler_is_model", simulation.scheduler_is_model);
    add_schedule(report, inversion, simulation.bounds);
    if (simulation_options.poles > 0)
      add_simulated_poles(report, simulation, simulation_options.poles, options.pole_groups);
    return report;
  });
}

STARINV_INSTANTIATE(report_of_answer);
template <class T>
using OfFactor = Report(const Factorization<T>&);
STARINV_INSTANTIATE_AS(OfFactor, report_of);
template <class T>
using OfInverse = Report(const SelectedInverse<T>&, WithSchedule);
STARINV_INSTANTIATE_AS(OfInverse, report_of);
template <class T>
using OfDensity = Report(const Density<T>&, const KPoint<T>&, const Options&,
                         const DensityOptions&);
STARINV_INSTANTIATE_AS(OfDensity, report_of);

}  // namespace starinv
