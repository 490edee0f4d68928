// The C API's density matrices.
#include "api/c_call.hpp"
#include "starinv/report.hpp"
#include "starinv/triangle.hpp"

using namespace starinv;
using namespace starinv::c;

struct starinv_density {
  struct Totals {
    double mu, electrons, band_energy, free_energy;
    std::string report;
  };
  Columns columns;
  Comm world;  ///< All that share μ.
  DensitySolver solver;
  starinv_options settings;
  std::optional<Totals> totals;
};

namespace {

/// The caller's, with the values of one k-point after those of another.
struct StepArrays {
  Index k_points;
  const double* weights;
  const double* hamiltonian;
  const double* overlap;
  double* density;
  double* energy_density;
  double* free_energy_density;
};

constexpr double whole_weight = 1;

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

template <class T>
class Step {
 public:
  // A rank with no entries may pass null for any array, so an array is absent only if all do.
  Step(const Columns& columns, const StepArrays& given) : columns_(columns) {
    if (given.k_points < 0) fail(ErrorKind::input, "the number of k-points cannot be negative");
    const std::size_t size = columns.pattern.rows.size();
    const auto all = [&]<class Stored>(Stored* data, std::string_view name) {
      using Item = std::conditional_t<std::is_const_v<Stored>, const T, T>;
      return array<Item>(data, given.k_points * size, name);
    };
    const auto if_any = [&](auto* data, std::string_view name) {
      return columns.comm.any(data != nullptr) ? std::optional(all(data, name)) : std::nullopt;
    };
    const auto weights = array<const double>(given.weights, given.k_points, "weights");
    const auto h = all(given.hamiltonian, "hamiltonian");
    const auto s = if_any(given.overlap, "overlap");
    density_ = all(given.density, "density");
    energy_ = if_any(given.energy_density, "energy_density");
    free_energy_ = if_any(given.free_energy_density, "free_energy_density");
    for (Index k = 0; k < given.k_points; ++k) {
      const auto matrix = [&](std::span<const T> values) {
        return MatrixView<T>{columns.pattern, values.subspan(k * size, size),
                             is_complex<T> ? Symmetry::hermitian : Symmetry::symmetric};
      };
      k_points_.push_back({matrix(h), s ? std::optional(matrix(*s)) : std::nullopt, weights[k]});
    }
  }

  void run(starinv_density& state, DensityOptions options) const {
    options.energy_density = energy_.has_value();
    options.free_energy_density = free_energy_.has_value();
    const Density<T> result = state.solver.solve(k_points_, options);
    columns_.comm.together([&] {
      copy_out(result.density, density_);
      if (energy_) copy_out(result.energy_density, *energy_);
      if (free_energy_) copy_out(result.free_energy_density, *free_energy_);
      state.totals = {result.mu, result.electrons, result.band_energy, result.free_energy,
                      report_of(result, k_points_[0], state.settings.solver, options).json()};
    });
  }

 private:
  void copy_out(const std::vector<Matrix<T>>& matrices, std::span<T> out) const {
    T* next = out.data();
    for (const Matrix<T>& lower : matrices)
      next =
          std::ranges::copy(values_at(lower.view(), columns_.pattern, columns_.comm.handle()), next)
              .out;
  }

  const Columns& columns_;
  std::vector<KPoint<T>> k_points_;
  std::span<T> density_;
  std::optional<std::span<T>> energy_;
  std::optional<std::span<T>> free_energy_;
};

template <class T>
int solve_step(starinv_density* solver, const StepArrays& arrays, double temperature, int given,
               double value) {
  return status_of([&] {
    starinv_density& state = required(solver, "solver");
    state.world.together([&] {
      const DensityOptions options = step_options(state, temperature, given, value);
      state.world.agree();
      state.totals.reset();
      const Step<T> step =
          state.columns.comm.together([&] { return Step<T>(state.columns, arrays); });
      state.world.agree();
      step.run(state, options);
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
    const starinv_options settings = or_defaults(options);
    const MPI_Comm shared = settings.solver.mu_communicator;
    const Comm world(shared != MPI_COMM_NULL ? shared : settings.solver.communicator);
    Columns held = world.together([&] {
      Columns own(settings, n, columns, column_starts, rows);
      require_handle();
      return own;
    });
    return starinv_density{std::move(held), world, DensitySolver(settings.solver), settings};
  });
}

void starinv_density_destroy(starinv_density* solver) { delete solver; }

int starinv_density_solve_real(starinv_density* solver, const double* hamiltonian,
                               const double* overlap, double temperature, int given, double value,
                               double* density, double* energy_density) {
  return solve_step<double>(
      solver, {1, &whole_weight, hamiltonian, overlap, density, energy_density, nullptr},
      temperature, given, value);
}

int starinv_density_solve_complex(starinv_density* solver, const double* hamiltonian,
                                  const double* overlap, double temperature, int given,
                                  double value, double* density, double* energy_density) {
  return solve_step<Complex>(
      solver, {1, &whole_weight, hamiltonian, overlap, density, energy_density, nullptr},
      temperature, given, value);
}

int starinv_density_solve_k_points_real(starinv_density* solver, int32_t k_points,
                                        const double* weights, const double* hamiltonian,
                                        const double* overlap, double temperature, int given,
                                        double value, double* density, double* energy_density,
                                        double* free_energy_density) {
  return solve_step<double>(
      solver,
      {k_points, weights, hamiltonian, overlap, density, energy_density, free_energy_density},
      temperature, given, value);
}

int starinv_density_solve_k_points_complex(starinv_density* solver, int32_t k_points,
                                           const double* weights, const double* hamiltonian,
                                           const double* overlap, double temperature, int given,
                                           double value, double* density, double* energy_density,
                                           double* free_energy_density) {
  return solve_step<Complex>(
      solver,
      {k_points, weights, hamiltonian, overlap, density, energy_density, free_energy_density},
      temperature, given, value);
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
