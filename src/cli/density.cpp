// starinv density
#include "starinv/density.hpp"

#include "cli/commands.hpp"
#include "cli/figures.hpp"
#include "cli/scheduling.hpp"

namespace starinv::cli {
namespace {

struct Files {
  OutputFile* density;
  OutputFile* energy_density;
};

DensityOptions density_options(const Arguments& arguments) {
  DensityOptions options = arguments.density;
  if (options.electrons.has_value() == options.mu.has_value())
    throw Error(ErrorKind::input, "density takes either --electrons or --mu");
  if (arguments.mu_guess && !options.electrons)
    throw Error(ErrorKind::input, "--mu-guess goes with --electrons");
  if (options.electrons) options.mu = arguments.mu_guess;
  options.energy_density = !arguments.energy_density.empty();
  return options;
}

void record_work(Run& run, const DensityStatistics& statistics) {
  const AnalysisStatistics& analysis = statistics.analysis;
  record_analysis(run, analysis, analysis.factor_nnz);
  record_layout(run, analysis.grid, analysis.threads, analysis.subtrees);
  const Offset groups = run.arguments.pole_groups;
  run.report.set("ranks", groups * analysis.grid.rows * analysis.grid.columns);
  run.report.set("pole_groups", groups);
  run.report.set("poles", Offset{statistics.poles});
  run.report.set("rounds", Offset{statistics.rounds});
  run.report.set("factorizations", Offset{statistics.factorizations});
  run.report.set("flops/factor", statistics.factor.flops);
  run.summary.line("poles", "{} in {} on {}; {} with the inertia counts",
                   counted(statistics.poles, "pair"), counted(statistics.rounds, "round"),
                   counted(groups, "group"), counted(statistics.factorizations, "factorization"));
  record_inversion(run, statistics.invert);
  record_check(run, statistics.check);
  write_timeline(run, statistics.factor, statistics.invert);
}

/// `extract` takes the rest: fitting the poles, and summing their inverses.
void record_phases(Run& run, const DensityStatistics& statistics) {
  double rest = statistics.seconds;
  for (const auto& [phase, seconds] : {std::pair{"analyze", statistics.analyze_seconds},
                                       {"inertia", statistics.inertia_seconds},
                                       {"factor", statistics.factor.seconds},
                                       {"invert", statistics.invert.seconds},
                                       {"check", statistics.check.seconds}}) {
    run.spent(phase, seconds);
    rest -= seconds;
  }
  run.spent("extract", std::max(0.0, rest));
}

template <class T>
void record_physics(Run& run, const Density<T>& result) {
  const DensityStatistics& statistics = result.statistics;
  run.report.set("spectrum", std::vector{statistics.lowest, statistics.highest});
  run.summary.line("spectrum", "between {:.6g} and {:.6g}", statistics.lowest, statistics.highest);
  const auto figure = [&](const char* key, const char* label, double value) {
    run.report.set(key, value);
    run.summary.line(label, "{}", scalar(value));
  };
  figure("temperature", "kT", run.arguments.density.temperature);
  figure("mu", "mu", result.mu);
  figure("electrons", "electrons", result.electrons);
  figure("band_energy", "band energy", result.band_energy);
  figure("free_energy", "free energy", result.free_energy);
}

template <class T>
void compute(Run& run, DensitySolver& solver, const DensityOptions& options, const Matrix<T>& h,
             const std::optional<Matrix<T>>& s, Files files) {
  record_matrix(run, shape_of(run, h.pattern, h.symmetry, std::is_same_v<T, Complex>));
  const Density<T> result =
      solver.solve(KPoint<T>{h.view(), s ? std::optional(s->view()) : std::nullopt}, options);
  record_work(run, result.statistics);
  record_phases(run, result.statistics);
  record_physics(run, result);
  const Offset entries = run.job.sum(std::ssize(result.density[0].values));
  run.report.set("entries", entries);
  run.spent("write", 0);
  if (files.density != nullptr) write_output(run, *files.density, result.density[0], entries);
  if (files.energy_density != nullptr)
    write_output(run, *files.energy_density, result.energy_density[0], entries);
}

}  // namespace

void density(Run& run) {
  const Arguments& arguments = run.arguments;
  const DensityOptions options = density_options(arguments);
  const Files files{run.outputs.open(arguments.output), run.outputs.open(arguments.energy_density)};
  DensitySolver solver(run.timed("read", "reading", [&] { return solver_options(run); }),
                       arguments.pole_groups);
  std::visit([&](const auto& pair) { compute(run, solver, options, pair.a, pair.s, files); },
             run.timed("read", "reading", [&] { return read_with_overlap(run, false); }));
}

}  // namespace starinv::cli
