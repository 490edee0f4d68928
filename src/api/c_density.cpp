// The C API's density matrices.
#include "api/c_call.hpp"
#include "sparse/columns.hpp"
#include "starinv/report.hpp"

using namespace starinv;
using namespace starinv::c;

struct starinv_density {
  struct Totals {
    double mu, electrons, band_energy, free_energy;
    std::string report;
  };
  Columns columns;
  DensitySolver solver;
  starinv_options settings;
  std::optional<Totals> totals;
};

namespace {

/// Reads a lower triangle at the caller's positions, which may lie in either triangle.
template <class T>
void copy_out(const Matrix<T>& lower, const Columns& columns, std::span<T> values) {
  const Matrix<T> whole = both_triangles(lower.view(), columns.comm);
  const auto rows = whole.pattern.rows.begin();
  for_each_entry(columns.pattern, [&](Offset k, Index row, Index column) {
    const Offset* start = &whole.pattern.column_starts[column - columns.pattern.first_column];
    values[k] = whole.values[std::lower_bound(rows + start[0], rows + start[1], row) - rows];
  });
}

DensityOptions step_options(const starinv_density& state, double temperature, int given,
                            double value) {
  DensityOptions options = state.settings.density;
  options.temperature = temperature;
  if (given == STARINV_GIVEN_MU) {
    options.mu = value;
  } else if (given == STARINV_GIVEN_ELECTRONS) {
    options.electrons = value;
    if (state.totals) options.mu = state.totals->mu;
  } else {
    fail(ErrorKind::input, "`given` is STARINV_GIVEN_ELECTRONS or STARINV_GIVEN_MU, not {}", given);
  }
  return options;
}

// A rank with no entries may pass null for any array, so an array is absent only if all do.
template <class T>
void solve_step(starinv_density& state, DensityOptions options, const double* hamiltonian,
                const double* overlap, double* density, double* energy_density) {
  const Columns& columns = state.columns;
  const auto matrix = [&](const double* values, std::string_view name) {
    return MatrixView<T>{columns.pattern, columns.values<const T>(values, name),
                         is_complex<T> ? Symmetry::hermitian : Symmetry::symmetric};
  };
  KPoint<T> k_point{matrix(hamiltonian, "hamiltonian")};
  if (columns.comm.any(overlap != nullptr)) k_point.overlap = matrix(overlap, "overlap");
  const auto d = columns.values<T>(density, "density");
  options.energy_density = columns.comm.any(energy_density != nullptr);
  const auto e =
      options.energy_density ? columns.values<T>(energy_density, "energy_density") : std::span<T>();
  columns.comm.agree();

  const Density<T> result = state.solver.solve(k_point, options);
  copy_out(result.density[0], columns, d);
  if (options.energy_density) copy_out(result.energy_density[0], columns, e);
  state.totals = {result.mu, result.electrons, result.band_energy, result.free_energy,
                  report_of(result, k_point, state.settings.solver, options).json()};
}

template <class T>
int solve(starinv_density* solver, const double* hamiltonian, const double* overlap,
          double temperature, int given, double value, double* density, double* energy_density) {
  return status_of([&] {
    required(solver, "solver").columns.comm.together([&] {
      const DensityOptions options = step_options(*solver, temperature, given, value);
      solver->totals.reset();
      solve_step<T>(*solver, options, hamiltonian, overlap, density, energy_density);
    });
  });
}

const starinv_density::Totals& last_totals(const starinv_density* solver) {
  const auto& totals = required(solver, "solver").totals;
  if (!totals) fail(ErrorKind::input, "there is no result: no solve was made, or it failed");
  return *totals;
}

}  // namespace

int starinv_density_create(const starinv_options* options, int32_t n, int32_t columns,
                           const int32_t* column_starts, const int32_t* rows,
                           starinv_density** solver) {
  return create(solver, [&](auto require_handle) {
    const starinv_options& settings = or_defaults(options);
    Columns held(settings, n, columns, column_starts, rows);
    held.comm.together(require_handle);
    return starinv_density{std::move(held), DensitySolver(settings.solver), settings};
  });
}

void starinv_density_destroy(starinv_density* solver) { delete solver; }

int starinv_density_solve_real(starinv_density* solver, const double* hamiltonian,
                               const double* overlap, double temperature, int given, double value,
                               double* density, double* energy_density) {
  return solve<double>(solver, hamiltonian, overlap, temperature, given, value, density,
                       energy_density);
}

int starinv_density_solve_complex(starinv_density* solver, const double* hamiltonian,
                                  const double* overlap, double temperature, int given,
                                  double value, double* density, double* energy_density) {
  return solve<Complex>(solver, hamiltonian, overlap, temperature, given, value, density,
                        energy_density);
}

int starinv_density_totals(const starinv_density* solver, double* mu, double* electrons,
                           double* band_energy, double* free_energy) {
  return status_of([&] {
    const auto& totals = last_totals(solver);
    required(mu, "mu") = totals.mu;
    required(electrons, "electrons") = totals.electrons;
    required(band_energy, "band_energy") = totals.band_energy;
    required(free_energy, "free_energy") = totals.free_energy;
  });
}

int starinv_density_report(const starinv_density* solver, const char** json) {
  return status_of([&] { required(json, "json") = last_totals(solver).report.c_str(); });
}
