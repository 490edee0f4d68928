// starinv density
#include "starinv/density.hpp"

#include "cli/commands.hpp"
#include "cli/inputs.hpp"
#include "cli/timeline.hpp"

namespace starinv::cli {
namespace {

DensityOptions density_options(const Arguments& arguments) {
  DensityOptions options = arguments.density;
  if (options.electrons.has_value() == options.mu.has_value())
    throw Error(ErrorKind::input, "density takes either --electrons or --mu");
  if (arguments.mu_guess && !options.electrons)
    throw Error(ErrorKind::input, "--mu-guess goes with --electrons");
  if (options.electrons) options.mu = arguments.mu_guess;
  options.energy_density = !arguments.energy_density.empty();
  options.free_energy_density = !arguments.free_energy_density.empty();
  return options;
}

}  // namespace

void density(Run& run) {
  const Arguments& arguments = run.arguments;
  const DensityOptions physics = density_options(arguments);
  OutputFile* density_file = run.outputs.open(arguments.output);
  OutputFile* energy_file = run.outputs.open(arguments.energy_density);
  OutputFile* free_energy_file = run.outputs.open(arguments.free_energy_density);
  const Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  DensitySolver solver(options);
  const auto compute = [&]<class T>(const WithOverlap<T>& pair) {
    const KPoint<T> k_point{pair.a.view(), pair.s ? std::optional(pair.s->view()) : std::nullopt};
    const Density<T> result = solver.solve(k_point, physics);
    run.report = report_of(result, k_point, options, physics);
    write_timeline(run, result.statistics.factor, result.statistics.invert);
    write_result(run, density_file, result.density[0]);
    if (physics.energy_density) write_result(run, energy_file, result.energy_density[0]);
    if (physics.free_energy_density)
      write_result(run, free_energy_file, result.free_energy_density[0]);
  };
  std::visit(compute, run.timed("read", "reading", [&] { return read_with_overlap(run); }));
}

}  // namespace starinv::cli
