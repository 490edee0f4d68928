#include "starinv/density.hpp"

#include "api/call.hpp"
#include "base/clock.hpp"
#include "base/fail.hpp"
#include "density/analyses.hpp"
#include "density/calculate.hpp"
#include "density/spectrum_guess.hpp"
#include "kernels/blas_buffers.hpp"
#include "options/validate.hpp"
#include "solver/given.hpp"

namespace starinv {

struct detail::DensityState {
  PoleGroups groups;
  Analyses analyses;
  Hints hints{};
  std::unique_ptr<Expansion> expansion;
};

namespace {

void validate(const DensityOptions& options) {
  if (!(options.temperature > 0 && is_finite(options.temperature)))
    fail(ErrorKind::input, "the temperature must be positive, but it is {}", options.temperature);
  if (!options.electrons && !options.mu)
    fail(ErrorKind::input, "either the number of electrons or mu must be given");
  if (!is_finite(options.mu.value_or(0))) fail(ErrorKind::input, "mu is NaN or infinite");
  if (!is_finite(options.electrons.value_or(0)))
    fail(ErrorKind::input, "the number of electrons is NaN or infinite");
  if (!(options.spin_degeneracy > 0 && is_finite(options.spin_degeneracy))) {
    fail(ErrorKind::input, "the spin degeneracy must be positive, but it is {}",
         options.spin_degeneracy);
  }
  if (!(options.tolerance >= 1e-14 && options.tolerance < 1)) {
    fail(ErrorKind::input, "the tolerance must be at least 1e-14 and below 1, but it is {}",
         options.tolerance);
  }
}

template <std::size_t size>
void require_same(const std::array<double, size>& mine, const Comm& comm) {
  auto first = mine;
  comm.broadcast_value(first);
  if (first != mine)
    fail(ErrorKind::input, "the ranks pass different options or numbers of k-points");
}

void require_same(const DensityOptions& options, std::size_t k_points, const PoleGroups& groups) {
  constexpr double absent = std::numeric_limits<double>::infinity();
  require_same<5>({options.temperature, options.electrons.value_or(absent),
                   options.mu.value_or(absent), options.spin_degeneracy, options.tolerance},
                  groups.world());
  groups.world().agree();
  groups.team().together([&] {
    require_same<3>(
        {static_cast<double>(options.energy_density),
         static_cast<double>(options.free_energy_density), static_cast<double>(k_points)},
        groups.team());
  });
  if (k_points == 0) fail(ErrorKind::input, "there is no k-point");
}

void require_inside(MPI_Comm team, MPI_Comm world) {
  if (team == MPI_COMM_NULL || world == MPI_COMM_NULL) return;
  std::array<MPI_Group, 3> groups{};
  MPI_Comm_group(team, groups.data());
  MPI_Comm_group(world, &groups[1]);
  MPI_Group_difference(groups[0], groups[1], &groups[2]);
  int outside = 0;
  MPI_Group_size(groups[2], &outside);
  for (MPI_Group& group : groups) MPI_Group_free(&group);
  if (outside > 0)
    fail(ErrorKind::input, "the communicator that shares mu lacks some of the solver's own ranks");
}

void require_possible(double electrons, double capacity) {
  if (capacity == 0) fail(ErrorKind::input, "all k-points have the weight 0");
  if (electrons >= 0 && electrons <= capacity * (1 + count_rounding)) return;
  fail(ErrorKind::input,
       "the electron count {} is impossible: it must be from 0 to {:.15g}, which fills all states",
       electrons, capacity);
}

/// Returns how many analyses are new. Collective over the team.
template <class T>
int take_k_points(detail::DensityState& state, std::span<const KPoint<T>> k_points,
                  Context<T>& context) {
  const Options& options = state.analyses.options();
  validate_options(options, state.groups.team());
  for (const KPoint<T>& k_point : k_points) {
    context.pencils.push_back(
        make_pencil(with_stated_symmetry(k_point, options), state.groups, options.on_message));
  }
  context.show("analysing", 0);
  return state.analyses.serve(context.pencils, state.groups);
}

template <class T>
std::vector<Density<T>> densities_of(detail::DensityState& state,
                                     std::span<const KPoint<T>> k_points,
                                     std::span<const double> mus, const DensityOptions& options) {
  const Stopwatch watch;
  const Comm& world = state.groups.world();
  const Comm& team = state.groups.team();
  validate(options);
  require_same(options, k_points.size(), state.groups);
  world.agree();
  const Interruptible interruptible =
      repeating_progress(state.analyses.options(), team, "analysing");
  Context<T> context{state.groups, options, state.analyses.options().on_progress,
                     state.analyses.options().on_message};
  const int analyses = team.together([&] { return take_k_points(state, k_points, context); });
  context.count_all();
  require_possible(options.electrons.value_or(0), context.capacity());
  for (const Pencil<T>& pencil : context.pencils) {
    if (!pencil.real && state.analyses.options().factorizer == Factorizer::ldlt)
      fail(ErrorKind::input, "a complex H or S makes H - zS general, which ldlt cannot factorize");
  }
  const double analyze_seconds = world.max(watch.seconds());
  AnalysisStatistics analysis = context.pencils[0].analysis->statistics;
  team.together([&] { team.broadcast_value(analysis); });

  std::vector<Density<T>> results =
      calculate(std::move(context), mus, state.hints, state.expansion);
  const double seconds = world.max(watch.seconds());
  for (Density<T>& result : results) {
    result.statistics.analyses = analyses;
    result.statistics.analysis = analysis;
    result.statistics.analyze_seconds = analyze_seconds;
    result.statistics.seconds = seconds;
  }
  return results;
}

template <class T>
Density<T> density_of(detail::DensityState& state, std::span<const KPoint<T>> k_points,
                      const DensityOptions& options) {
  const double mu = options.mu.value_or(0);
  return std::move(densities_of(state, k_points, {&mu, 1}, with_environment(options))[0]);
}

/// Collective.
void require_same_list(std::span<const double> own, const char* what, const Comm& comm) {
  if (!all_finite(own)) fail(ErrorKind::input, "a {} is NaN or infinite", what);
  std::vector<double> first(own.begin(), own.end());
  comm.broadcast(first);
  if (!std::ranges::equal(first, own)) fail(ErrorKind::input, "the ranks pass different {}s", what);
}

template <class T>
std::vector<Density<T>> densities_at(detail::DensityState& state, const KPoint<T>& k_point,
                                     std::span<const double> mus, DensityOptions options) {
  require_same_list(mus, "mu", state.groups.world());
  if (mus.empty()) fail(ErrorKind::input, "there is no mu");
  options.electrons.reset();
  options.mu = mus[0];
  return densities_of<T>(state, {&k_point, 1}, mus, with_environment(options));
}

template <class T>
std::vector<Index> count_levels(detail::DensityState& state, KPoint<T> k_point,
                                std::span<const double> shifts) {
  const PoleGroups groups = state.groups.team_alone();
  require_same_list(shifts, "shift", groups.team());
  DensityOptions options;
  Context<T> context{groups, options, state.analyses.options().on_progress,
                     state.analyses.options().on_message};
  k_point.weight = 1;
  take_k_points<T>(state, {&k_point, 1}, context);
  context.count_all();
  // A shift that hits an eigenvalue moves by a part of the temperature.
  const double size = groups.own().together([&] { return size_of_levels(context.pencils[0]); });
  options.temperature = groups.team().max(std::max(1e-8 * size, 1e-200));
  // The hints of several solvers hold the counts of all.
  Hints unshared;
  Hints& hints = state.groups.world().size() == groups.team().size() ? state.hints : unshared;
  StateCounter<T> counter(context, std::exchange(hints, {}));
  std::vector<Index> levels;
  for (const Count& below : counter.counts_at(shifts))
    levels.push_back(static_cast<Index>(below.levels));
  hints = std::move(counter).leave(std::move(context.pencils));
  return levels;
}

}  // namespace

DensitySolver::DensitySolver(const Options& options) {
  const Comm team(options.communicator);
  team.together([&] { require_inside(options.communicator, options.mu_communicator); });
  const Comm world =
      options.mu_communicator == MPI_COMM_NULL ? team : Comm(options.mu_communicator);
  state_ = public_call(options, world, [&] {
    return team.together([&] {
      reserve_blas_buffers(1);  // For fitting poles.
      const Options all = with_environment(options);
      return std::make_unique<detail::DensityState>(
          detail::DensityState{PoleGroups(world, team, all.pole_groups), Analyses(all)});
    });
  });
}

DensitySolver::DensitySolver(DensitySolver&&) noexcept = default;
DensitySolver& DensitySolver::operator=(DensitySolver&&) noexcept = default;
DensitySolver::~DensitySolver() = default;

Density<double> DensitySolver::solve(std::span<const KPoint<double>> k_points,
                                     const DensityOptions& options) {
  return public_call(state_->analyses.options(), state_->groups.world(),
                     [&] { return density_of(*state_, k_points, options); });
}

Density<Complex> DensitySolver::solve(std::span<const KPoint<Complex>> k_points,
                                      const DensityOptions& options) {
  return public_call(state_->analyses.options(), state_->groups.world(),
                     [&] { return density_of(*state_, k_points, options); });
}

std::vector<Density<double>> DensitySolver::solve_at(const KPoint<double>& k_point,
                                                     std::span<const double> mus,
                                                     const DensityOptions& options) {
  return public_call(state_->analyses.options(), state_->groups.world(),
                     [&] { return densities_at(*state_, k_point, mus, options); });
}

std::vector<Density<Complex>> DensitySolver::solve_at(const KPoint<Complex>& k_point,
                                                      std::span<const double> mus,
                                                      const DensityOptions& options) {
  return public_call(state_->analyses.options(), state_->groups.world(),
                     [&] { return densities_at(*state_, k_point, mus, options); });
}

std::vector<Index> DensitySolver::count_below(const KPoint<double>& k_point,
                                              std::span<const double> shifts) {
  return public_call(state_->analyses.options(), state_->groups.team(),
                     [&] { return count_levels(*state_, k_point, shifts); });
}

std::vector<Index> DensitySolver::count_below(const KPoint<Complex>& k_point,
                                              std::span<const double> shifts) {
  return public_call(state_->analyses.options(), state_->groups.team(),
                     [&] { return count_levels(*state_, k_point, shifts); });
}

}  // namespace starinv
