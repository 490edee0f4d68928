#include "pexsi/plan.hpp"

#include <algorithm>
#include <cstdio>
#include <numeric>

#include "base/fail.hpp"
#include "base/scalar.hpp"
#include "base/search.hpp"
#include "starinv/triangle.hpp"

namespace starinv::pexsi {
namespace {

int ranks_of(Grid grid, const Comm& all) {
  const Offset ranks = Offset{grid.rows} * grid.columns;
  if (grid.rows < 1 || grid.columns < 1 || all.size() % ranks != 0) {
    fail(ErrorKind::input, "a grid of {} by {} does not divide the {} ranks", grid.rows,
         grid.columns, all.size());
  }
  if (all.min(grid.rows) != all.max(grid.rows) || all.min(ranks) != all.max(ranks))
    fail(ErrorKind::input, "the ranks ask for different grids");
  return static_cast<int>(ranks);
}

template <class T>
std::span<T> host_array(T* data, std::size_t size, std::string_view name) {
  if (size > 0 && data == nullptr) fail(ErrorKind::input, "`{}` is a null pointer", name);
  return {data, size};
}

/// The library checks the rest, when it gets the pattern.
Pattern pattern_of(const HostColumns& given, const Comm& group) {
  if (given.order < 1) fail(ErrorKind::input, "nrows is {}, but must be positive", given.order);
  if (given.columns < 0 || given.entries < 0)
    fail(ErrorKind::input, "numColLocal and nnzLocal cannot be negative");
  const std::vector<int> held = group.all_gather(given.columns);
  if (const Offset all = std::reduce(held.begin(), held.end(), Offset{0}); all != given.order)
    fail(ErrorKind::input, "the first pole's ranks hold {} columns, but nrows is {}", all,
         given.order);
  Pattern pattern{given.order, std::reduce(held.begin(), held.begin() + group.rank())};
  if (given.columns == 0) return pattern;
  const auto starts = host_array(given.starts, given.columns + std::size_t{1}, "colptrLocal");
  if (starts.front() != 1 || starts.back() != Offset{given.entries} + 1) {
    fail(ErrorKind::input, "colptrLocal runs from {} to {}, but must run from 1 to nnzLocal + 1",
         starts.front(), starts.back());
  }
  for (const Offset start : starts.subspan(1)) pattern.column_starts.push_back(start - 1);
  const auto rows = host_array(given.rows, given.entries, "rowindLocal");
  pattern.rows.assign(rows.begin(), rows.end());
  for (Index& row : pattern.rows) {
    if (row < 1 || row > given.order)
      fail(ErrorKind::input, "rowindLocal holds {}, but rows run from 1 to {}", row, given.order);
    --row;
  }
  if (!std::ranges::is_sorted(starts)) fail(ErrorKind::input, "colptrLocal does not ascend");
  return pattern;
}

bool same(const Pattern& a, const Pattern& b) {
  return std::tie(a.n, a.first_column, a.column_starts, a.rows) ==
         std::tie(b.n, b.first_column, b.column_starts, b.rows);
}

/// The mirror images of this rank's positions, and where each came from.
std::pair<Pattern, std::vector<Offset>> mirror_images(const Pattern& pattern) {
  Pattern images{pattern.n, 0, std::vector<Offset>(pattern.n + std::size_t{1}), pattern.rows};
  for (const Index row : pattern.rows) ++images.column_starts[row + 1];
  std::inclusive_scan(images.column_starts.begin(), images.column_starts.end(),
                      images.column_starts.begin());
  std::vector<Offset> next = images.column_starts;
  std::vector<Offset> origins(pattern.rows.size());
  for (Index c = 0; c < pattern.columns(); ++c) {
    for (Offset e = pattern.column_starts[c]; e < pattern.column_starts[c + 1]; ++e) {
      const Offset at = next[pattern.rows[e]]++;
      images.rows[at] = pattern.first_column + c;
      origins[at] = e;
    }
  }
  return {std::move(images), std::move(origins)};
}

/// Deep in a gap whole states are filled, and the error of the poles is taken out of the count.
/// ELSI would try to cancel it by extrapolating from two equal counts.
template <class T>
void fill_whole_states(Density<T>& density, const DensityOptions& options) {
  const double whole =
      options.spin_degeneracy * std::round(density.electrons / options.spin_degeneracy);
  const double slack = options.tolerance * whole;
  if (!(std::abs(density.electrons - whole) < slack &&
        density.electrons_slope * options.temperature < 1e-3 * slack))
    return;
  const double factor = whole / std::exchange(density.electrons, whole);
  density.band_energy *= factor;
  density.free_energy *= factor;
  for (auto* matrices : {&density.density, &density.energy_density, &density.free_energy_density}) {
    for (T& value : matrices->front().values) value *= factor;
  }
}

}  // namespace

HostPlan::HostPlan(const Comm& all, Grid grid)
    : all_(all), grid_(grid), group_(all.split(all.rank() / ranks_of(grid, all))) {}

HostPlan::~HostPlan() {
  solvers_.merge(left_behind());
  left_behind().swap(solvers_);
}

/// It is never destroyed, since MPI and StarPU may be gone by then.
HostPlan::Shelf& HostPlan::left_behind() {
  static auto* const shelf = new Shelf;
  return *shelf;
}

HostPlan::Solvers& HostPlan::solvers_of(const Comm& ranks) {
  const Shelf::key_type key{ranks.handle(), grid_.rows, grid_.columns};
  if (!solvers_.contains(key)) solvers_.insert(left_behind().extract(key));
  return solvers_[key];
}

Options HostPlan::options_for(const Comm& ranks) const {
  Options options = with_environment(Options{.communicator = ranks.handle()});
  options.grid = grid_;
  options.pole_groups = ranks.size() / group_.size();
  options.on_message = [](Severity severity, std::string_view text) {
    if (severity == Severity::warning) fmt::print(stderr, "starinv: warning: {}\n", text);
  };
  return options;
}

DensitySolver& HostPlan::density_solver() {
  std::optional<DensitySolver>& solver = solvers_of(all_).density;
  if (all_.any(!solver)) solver.emplace(options_for(all_));
  return *solver;
}

template <class T>
void HostPlan::load(const HostColumns& given, const T* hamiltonian, bool identity,
                    const T* overlap) {
  pattern_ = {};
  totals_.reset();
  Pattern pattern;
  all_.broadcast_value(identity);
  group_.together([&] {
    if (!in_first_group()) return;
    pattern = pattern_of(given, group_);
    host_array(hamiltonian, pattern.rows.size(), "HnzvalLocal");
    if (!identity) host_array(overlap, pattern.rows.size(), "SnzvalLocal");
  });
  const Comm across = all_.split(group_.rank());
  across.together([&] {
    across.broadcast_values(pattern.n, pattern.first_column);
    across.broadcast(pattern.column_starts);
    across.broadcast(pattern.rows);
  });
  all_.agree();
  Values<T>& values = values_.emplace<Values<T>>();
  values.of_host = {hamiltonian, overlap};
  if (!identity) values.overlap.emplace();
  pattern_ = std::move(pattern);
}

void HostPlan::read_values() {
  require_loaded();
  const Comm across = all_.split(group_.rank());
  const auto read = [&](const auto* from, auto& to) {
    if (in_first_group()) to.assign(from, from + pattern_.rows.size());
    across.broadcast(to);
  };
  across.together([&] {
    std::visit(
        [&](auto& values) {
          read(values.of_host[0], values.hamiltonian);
          if (values.overlap) read(values.of_host[1], *values.overlap);
        },
        values_);
  });
  all_.agree();
}

void HostPlan::require_loaded() const {
  if (pattern_.n == 0) fail(ErrorKind::input, "no matrix has been loaded");
}

PatternView HostPlan::positions() const {
  return in_first_group() ? pattern_ : PatternView{pattern_.n, pattern_.n};
}

template <class T>
KPoint<T> HostPlan::k_point(const Values<T>& values) const {
  const PatternView own = positions();
  const auto view = [&](const std::vector<T>& all) {
    return MatrixView<T>{own, std::span(all).first(own.rows.size()),
                         is_complex<T> ? Symmetry::hermitian : Symmetry::symmetric};
  };
  return {view(values.hamiltonian),
          values.overlap ? std::optional(view(*values.overlap)) : std::nullopt};
}

std::vector<Index> HostPlan::count_below(std::span<const double> shifts) {
  read_values();
  return std::visit(
      [&](const auto& values) { return density_solver().count_below(k_point(values), shifts); },
      values_);
}

std::vector<double> HostPlan::all_mus(double own) const {
  if (!is_finite(own)) fail(ErrorKind::input, "mu is NaN or infinite");
  std::vector<double> asked = all_.all_gather(own);
  if (own != asked[all_.rank() - group_.rank()])
    fail(ErrorKind::input, "the ranks of one pole differ in mu");
  all_.agree();
  sort_unique(asked);
  return asked;
}

void HostPlan::solve(const DensityOptions& options, bool verbose) {
  totals_.reset();
  read_values();
  std::visit([&](auto& values) { solve_for(values, options, verbose); }, values_);
}

template <class T>
void HostPlan::solve_for(Values<T>& values, const DensityOptions& options, bool verbose) {
  std::vector<Density<T>> all;
  Offset own = 0;
  if (options.electrons) {
    all.push_back(density_solver().solve(k_point(values), options));
  } else {
    const std::vector<double> mus = all_mus(options.mu.value_or(0));
    own = std::ranges::find(mus, options.mu) - mus.begin();
    all = density_solver().solve_at(k_point(values), mus, options);
  }
  const Comm across = all_.split(group_.rank());
  for (Offset at = 0; at < count(all); ++at) {
    fill_whole_states(all[at], options);
    const std::array matrices{&all[at].density, &all[at].energy_density,
                              &all[at].free_energy_density};
    for (std::size_t m = 0; m < matrices.size(); ++m) {
      std::vector<T> result = values_at(matrices[m]->front().view(), positions(), all_.handle());
      matrices[m]->clear();
      across.together([&] { across.broadcast(result); });
      if (at == own) values.results[m] = std::move(result);
    }
  }
  const Density<T>& found = all[own];
  const DensityStatistics& statistics = found.statistics;
  const int counts = statistics.factorizations - statistics.rounds * statistics.poles;
  totals_ = {found.mu,
             found.electrons,
             found.electrons_slope,
             found.band_energy,
             found.free_energy,
             found.free_energy - found.mu * found.electrons,
             statistics.rounds,
             counts};
  solvers_of(all_).mu = found.mu;
  if (!verbose || !all_.root()) return;
  fmt::print(stderr, "starinv: mu {:.10g}: {} poles, {} inertia counts, {} analysis, {:.3g} s\n",
             found.mu, statistics.poles, counts, statistics.analyses > 0 ? "a new" : "the last",
             statistics.seconds);
}

void HostPlan::combine(double weight) {
  Totals sum = totals();
  const Comm across = all_.split(group_.rank());
  across.together([&] {
    for (double* figure : {&sum.electrons, &sum.band_energy, &sum.grand_potential})
      *figure = across.sum(weight * *figure);
    std::visit(
        [&](auto& values) {
          for (auto& result : values.results) {
            for (auto& entry : result) entry *= weight;
            across.reduce(Comm::Op::sum, std::span(result));
          }
        },
        values_);
  });
  totals_ = sum;
}

void HostPlan::restate(double mu, double electrons) {
  Totals stated = totals();
  stated.mu = mu;
  stated.free_energy = stated.grand_potential + mu * electrons;
  totals_ = stated;
}

std::optional<double> HostPlan::last_mu() {
  return all_.from_root([&] { return solvers_of(all_).mu; });
}

const Totals& HostPlan::totals() const {
  if (!totals_)
    fail(ErrorKind::input, "no density has been computed since the matrices were loaded");
  return *totals_;
}

template <class T>
void HostPlan::retrieve(Result which, T* values) const {
  totals();
  const auto* held = std::get_if<Values<T>>(&values_);
  if (held == nullptr)
    fail(ErrorKind::input, "the loaded matrices are {}", is_complex<T> ? "real" : "complex");
  const std::vector<T>& result = held->results[static_cast<int>(which)];
  std::ranges::transform(result, host_array(values, result.size(), "the result").begin(),
                         [&](T entry) { return conjugate_if(factors_transpose, entry); });
}

template <class T>
void HostPlan::invert(const T* a, Symmetry symmetry, T* inverse) {
  require_loaded();
  const MatrixView<T> matrix{pattern_, host_array(a, pattern_.rows.size(), "AnzvalLocal"),
                             symmetry};
  const std::span<T> out = host_array(inverse, pattern_.rows.size(), "AinvnzvalLocal");
  Solvers& kept = solvers_of(group_);
  if (group_.any(!kept.analysis || !same(kept.analysed, pattern_))) {
    kept.analysis.reset();
    kept.analysed = pattern_;
    kept.analysis.emplace(pattern_, options_for(group_));
  }
  const SelectedInverse<T> found = kept.analysis->factorize(matrix).invert();
  if (symmetry != Symmetry::general || factors_transpose) return found.entries(pattern_, out);
  const auto [images, origins] = mirror_images(pattern_);
  const std::vector<T> values = found.entries(images);
  for (std::size_t at = 0; at < values.size(); ++at) out[origins[at]] = values[at];
}

template <class T>
using Loading = void(const HostColumns&, const T*, bool, const T*);
STARINV_INSTANTIATE_AS(Loading, HostPlan::load);
template <class T>
using Retrieval = void(Result, T*) const;
STARINV_INSTANTIATE_AS(Retrieval, HostPlan::retrieve);
template <class T>
using Inversion = void(const T*, Symmetry, T*);
STARINV_INSTANTIATE_AS(Inversion, HostPlan::invert);

}  // namespace starinv::pexsi
