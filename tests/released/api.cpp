// The C++ API, on any number of ranks. It writes files into the current folder.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <numeric>
#include <starinv/starinv.hpp>

#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __LINE__)

using namespace starinv;

namespace {

constexpr Index n = 30;
constexpr double trace = n * (n + 2) / 6.0;
int rank = 0;
int ranks = 1;

void check(bool holds, const char* text, int line) {
  if (holds) return;
  std::fprintf(stderr, "line %d: %s\n", line, text);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

bool near(Complex a, Complex b, double tolerance = 1e-10) { return std::abs(a - b) < tolerance; }
double level(Index m) { return 2 - 2 * std::cos(std::numbers::pi * (m + 1) / (n + 1)); }
double inverse_at(Index i, Index j) {
  return (std::min(i, j) + 1.0) * (n - std::max(i, j)) / (n + 1);
}

template <class Body>
bool fails(ErrorKind kind, Body body) {
  try {
    body();
  } catch (const Error& error) {
    return error.kind() == kind && *error.what() != '\0';
  }
  return false;
}

/// This rank's columns of the lower triangle.
Matrix<double> chain() {
  Matrix<double> a{Pattern{n, n * rank / ranks}, {}, Symmetry::symmetric};
  for (Index j = a.pattern.first_column; j < n * (rank + 1) / ranks; ++j) {
    for (Index i = j; i < std::min(j + 2, n); ++i) {
      a.pattern.rows.push_back(i);
      a.values.push_back(i == j ? 2 : -1);
    }
    a.pattern.column_starts.push_back(static_cast<Offset>(a.values.size()));
  }
  return a;
}

void check_entries(const PatternView& at, const std::vector<double>& values) {
  CHECK(values.size() == at.rows.size());
  for (Index j = 0; j < at.columns(); ++j) {
    for (Offset k = at.column_starts[j]; k < at.column_starts[j + 1]; ++k)
      CHECK(near(values[k], inverse_at(at.rows[k], at.first_column + j)));
  }
}

/// By position, so every field keeps its place.
Options options() {
  return {MPI_COMM_WORLD,
          Grid{ranks, 1},
          1,
          Ordering::amd,
          {},
          4,
          false,
          Factorizer::ldlt,
          Engine::starpu,
          Priority::level,
          {},
          Tree::flat,
          "",
          Devices::cpu,
          false,
          {},
          {}};
}

void test_results(const Matrix<double>& a) {
  const std::vector<Offset> row_starts{0, 2};
  const std::vector<Index> ends{0, n - 1};
  const std::vector<double> ones{1, 1};
  const Pattern far = predictor_pattern(n, row_starts, ends);
  const std::vector<PatternView> patterns{a.pattern, far};
  const Analysis analysis(patterns, options());
  const AnalysisStatistics& figures = analysis.statistics();
  CHECK(figures.n == n && figures.nnz == Offset{3} * n && figures.grid.rows == ranks);
  CHECK(figures.ordering == Ordering::amd && figures.block_size == 4 && figures.subtrees == 0);
  CHECK(std::ssize(analysis.tree()) == figures.supernodes && analysis.tree().back().parent == -1);

  Factorization<double> factor = analysis.factorize(a);
  CHECK(near(factor.log_abs_det(), std::log(n + 1)) && factor.det_phase() == 1);
  CHECK(factor.inertia().value_or(Inertia{}).positive == n);
  CHECK(factor.statistics().factorizer == Factorizer::ldlt && factor.statistics().attempts == 1);
  const SelectedInverse<double> inverse = factor.invert(KeepFactor::yes);
  check_entries(a.pattern, inverse.entries(a.pattern));
  std::vector<double> values(far.rows.size());
  inverse.entries(far, values);
  check_entries(far, values);
  const Matrix<double> all = inverse.factor_entries();
  check_entries(all.pattern, all.values);
  CHECK(near(inverse.trace(), trace) && near(inverse.trace_with(a), n));
  CHECK(near(inverse.predictor_variances({row_starts, ends, ones}).at(0), 2));
  CHECK(inverse.check().row_error < 1e-12 && inverse.check().trace_error < 1e-12);
  CHECK(inverse.statistics().tasks.at("gemm") == analysis.predict().tasks.at("gemm"));
  CHECK(inversion_bounds(inverse).lower_bound_seconds > 0);

  const Index first = a.pattern.first_column;
  std::vector<double> b(a.pattern.columns());
  if (first == 0) b[0] = 1;
  const std::vector<double> x = factor.solve(b);
  const std::vector<double> diagonal = factor.invert().diagonal();
  for (Index j = 0; j < a.pattern.columns(); ++j) {
    CHECK(near(x[j], inverse_at(first + j, 0)));
    CHECK(near(diagonal[j], inverse_at(first + j, first + j)));
  }
  CHECK(fails(ErrorKind::input, [&] { factor.solve(b); }));
  const std::vector<double> zeros(a.values.size());
  CHECK(fails(ErrorKind::numerical, [&] {
    analysis.factorize(MatrixView<double>{a.pattern, zeros, Symmetry::symmetric});
  }));

  const Scenario scenario{true, Symmetry::general, Grid{2, 2}, 1};
  CHECK(analysis.predict(scenario).messages > 0);
  CHECK(tree_dot(analysis).find("digraph") != std::string::npos || rank > 0);
  CHECK(task_graph_dot(analysis, scenario).find("gemm") != std::string::npos || rank > 0);
}

void test_a_shift(const Matrix<double>& a) {
  const Complex z(0.5, 0.25);
  const Matrix<Complex> g = shifted(to_complex(a).view(), z, {}, MPI_COMM_WORLD);
  Complex expected = 0;
  for (Index m = 0; m < n; ++m) expected += 1.0 / (level(m) - z);
  const Pattern whole = symmetric_pattern(a.pattern, Symmetry::general, MPI_COMM_WORLD);
  CHECK(whole.rows.size() > a.pattern.rows.size());
  const Analysis analysis(whole, {.communicator = MPI_COMM_WORLD});
  CHECK(near(analysis.factorize(g).invert().trace(), expected));
}

void test_options(const Matrix<double>& a) {
  const auto run = [&](auto change) {
    Options chosen = options();
    change(chosen);
    const SelectedInverse<double> inverse = Analysis(a.pattern, chosen).factorize(a).invert();
    check_entries(a.pattern, inverse.entries(a.pattern));
    return inverse.statistics();
  };
  for (const Ordering ordering : {Ordering::automatic, Ordering::scotch, Ordering::ptscotch,
                                  Ordering::metis, Ordering::natural})
    run([&](Options& o) { o.ordering = ordering; });
  for (const Priority priority : {Priority::serial, Priority::critical_path, Priority::balanced})
    run([&](Options& o) { o.priority = priority; });
  for (const Tree tree : {Tree::binary, Tree::shifted}) run([&](Options& o) { o.tree = tree; });
  for (const Factorizer factorizer : {Factorizer::automatic, Factorizer::superlu})
    run([&](Options& o) { o.factorizer = factorizer; });
  run([](Options& o) { o.engine = Engine::mpi; });
  run([](Options& o) { o.devices = Devices::automatic; });
  run([](Options& o) { o.scheduler = "lws"; });
  CHECK(schedulers().at(0).name == "locality" && !schedulers().at(0).description.empty());
  CHECK(fails(ErrorKind::input, [&] { run([](Options& o) { o.scheduler = "absent"; }); }));

  int lists = 0;
  int phases = 0;
  int details = 0;
  const RunStatistics statistics = run([&](Options& o) {
    o.ordering = Ordering::given;
    o.permutation.resize(n);
    std::iota(o.permutation.rbegin(), o.permutation.rend(), 0);
    o.priority = Priority::custom;
    o.priority_function = [&](std::span<const Supernode> tree) {
      ++lists;
      return std::vector<double>(tree.size(), tree[0].flops);
    };
    o.timeline = true;
    o.on_progress = [&](std::string_view, double) { ++phases; };
    o.on_message = [&](Severity severity, std::string_view) {
      details += severity == Severity::detail;
    };
  });
  if (rank > 0) return;
  CHECK(lists == 1 && phases > 0 && details > 0);
  CHECK(std::ssize(statistics.workers) == ranks && statistics.workers[0].busy_seconds > 0);
  CHECK(statistics.events.at(0).end >= statistics.events.at(0).start);
  CHECK(statistics.traffic.empty() == (ranks == 1));
}

void test_density(const Matrix<double>& a) {
  double energy = 0;
  for (Index m = 0; m < n; ++m) energy += 2 * level(m) / (1 + std::exp((level(m) - 2) / 0.2));
  DensitySolver solver({.communicator = MPI_COMM_WORLD, .pole_groups = ranks});
  const Density<double> found =
      solver.solve(KPoint<double>{a}, DensityOptions{0.2, n, std::nullopt, 2, 1e-9, true});
  CHECK(near(found.mu, 2, 1e-6) && near(found.electrons, n, 1e-6));
  CHECK(near(found.band_energy, energy, 1e-6) && found.free_energy < found.band_energy);
  CHECK(near(found.density.at(0).values.at(0), 1, 1e-6) && found.energy_density.size() == 1);
  CHECK(found.statistics.poles > 0 && found.statistics.analyses == 1);

  const Matrix<Complex> h = to_complex(a);
  const std::vector<KPoint<Complex>> k_points{{h, std::nullopt, 0.25}, {h, std::nullopt, 0.75}};
  const DensityOptions at_mu{.temperature = 0.2, .mu = 2, .energy_density = false};
  CHECK(near(DensitySolver(options()).solve(k_points, at_mu).band_energy, energy, 1e-6));
}

void test_files(const Matrix<double>& a) {
  OutputFile file("chain.mtx", MPI_COMM_WORLD);
  CHECK(file.path() == "chain.mtx" && !file.is_standard_output());
  file.require_distinct_from("numbers.txt");
  write_matrix(file, a.view());
  file.finish();
  file.commit();
  const ReadOptions reading{file.communicator(), Symmetry::symmetric, 1, {}};
  CHECK(std::get<Matrix<double>>(read_matrix("chain.mtx", reading)).values == a.values);
  CHECK(read_pattern("chain.mtx", reading).pattern.rows == a.pattern.rows);

  OutputFile numbers("numbers.txt", MPI_COMM_WORLD);
  numbers.write("2 3 1\n");
  numbers.commit();
  CHECK(read_numbers("numbers.txt", reading) == std::vector<double>{2, 3, 1});
  CHECK(read_permutation("numbers.txt", reading) == std::vector<Index>{1, 2, 0});
  CHECK(fails(ErrorKind::input, [&] { read_matrix("absent.mtx", reading); }));
}

void test_simulation(const Matrix<double>& a) {
  const std::vector<PatternView> patterns{a.pattern};
  Options machine = options();
  machine.grid = {2, 2};
  const Simulation simulation = simulate(
      patterns, machine, {Cluster{2e-6, 5e9, 1e-5, 5e-6, 1e10}, false, Symmetry::symmetric, 2});
  CHECK(simulation.analysis.n == 2 * n && simulation.inversion.messages > 0);
  CHECK(simulation.inversion.seconds > 0 && simulation.bounds.work_seconds > 0);
}

}  // namespace

/// The argument `simulate` says that the library was built with SimGrid.
int main(int argc, char** argv) try {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const Matrix<double> a = chain();
  test_results(a);
  test_a_shift(a);
  test_options(a);
  test_density(a);
  test_files(a);
  if (argc > 1 && std::string_view(argv[1]) == "simulate") test_simulation(a);
  MPI_Finalize();
} catch (const std::exception& error) {
  check(false, error.what(), 0);
}
