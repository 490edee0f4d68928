// One problem that fills a machine. It holds sampled entries of the selected inverse against
// solves. The matrix is a plane mesh with a dense block of unknowns at each point, and is made in
// place.
#include <sys/resource.h>

#include <algorithm>
#include <cmath>

#include "peer.hpp"
#include "starinv/starinv.hpp"

namespace {

using starinv::Index;

constexpr Index unknowns = 4;
constexpr Index samples = 6;
constexpr double tolerance = 1e-12;

/// This rank's columns of the lower triangle. The diagonal dominates, but only just.
starinv::Matrix<double> mesh(Index width, Index length, int rank, int ranks) {
  const Index points = width * length;
  const auto first_point = [&](int of) {
    return static_cast<Index>(starinv::Offset{points} * of / ranks);
  };
  starinv::Matrix<double> a{
      {points * unknowns, first_point(rank) * unknowns}, {}, starinv::Symmetry::symmetric};
  for (Index j = a.pattern.first_column; j < first_point(rank + 1) * unknowns; ++j) {
    const Index point = j / unknowns;
    for (const Index other :
         {point, (point + 1) % width == 0 ? points : point + 1, point + width}) {
      for (Index i = std::max(j, other * unknowns); other < points && i / unknowns == other; ++i) {
        a.pattern.rows.push_back(i);
        a.values.push_back(i == j ? 5 * unknowns - 1 : -1 + 0.01 * ((i + j % 7) % 5));
      }
    }
    a.pattern.column_starts.push_back(std::ssize(a.values));
  }
  return a;
}

double largest_on_any_rank(double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return value;
}

void run(const std::vector<std::string>& arguments) {
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  starinv::Matrix<double> a = mesh(std::stoi(arguments[0]), std::stoi(arguments[1]), rank, ranks);
  const Index n = a.pattern.n;
  const Index first = a.pattern.first_column;
  const Index own = a.pattern.columns();
  const starinv::Analysis analysis(a.pattern, {.communicator = MPI_COMM_WORLD});
  starinv::Factorization<double> factor = analysis.factorize(a);
  a.values = {};

  // The positions of A in some columns, whose rows are all on the column's rank.
  std::vector<starinv::Pattern> positions(samples, {n});
  std::vector<std::vector<double>> solved(samples);
  for (Index sample = 0; sample < samples; ++sample) {
    const auto j = static_cast<Index>((n - 1.0) * sample / (samples - 1)) - first;
    const bool mine = j >= 0 && j < own;
    std::vector<double> x(own);
    if (mine) x[j] = 1;
    x = factor.solve(x);
    if (!mine) continue;
    starinv::Pattern& column = positions[sample];
    for (auto e = a.pattern.column_starts[j]; e < a.pattern.column_starts[j + 1]; ++e) {
      if (a.pattern.rows[e] >= first + own) continue;
      column.rows.push_back(a.pattern.rows[e]);
      solved[sample].push_back(x[a.pattern.rows[e] - first]);
    }
    column.first_column = first + j;
    column.column_starts.push_back(std::ssize(column.rows));
  }
  a = {};

  const starinv::SelectedInverse<double> inverse = factor.invert();
  double error = 0;
  for (Index sample = 0; sample < samples; ++sample) {
    const std::vector<double> entries = inverse.entries(positions[sample]);
    for (std::size_t e = 0; e < entries.size(); ++e)
      error = std::max(error, std::abs(entries[e] - solved[sample][e]) / solved[sample][0]);
  }
  error = largest_on_any_rank(error);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double peak = largest_on_any_rank(1024.0 * static_cast<double>(usage.ru_maxrss));
  if (rank == 0) {
    fmt::print(
        R"({{"n": {}, "factor_bytes": {}, "rank_peak_bytes": {}, "row_error": {}, "error": {}}})"
        "\n",
        n, analysis.statistics().factor_nnz * sizeof(double), peak, inverse.check().row_error,
        error);
  }
  if (!(error <= tolerance)) throw std::runtime_error("the entries differ from the solves");
}

}  // namespace

int main(int argc, char** argv) {
  int level = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &level);
  const int code = peer::main_of(argc, argv, 2, "large WIDTH LENGTH", run);
  MPI_Finalize();
  return code;
}
