// Times MUMPS's analysis and its LDLᵀ or LU.
// Arrays count from 1, and those that describe the matrix exist on rank 0 alone.
#include <dmumps_c.h>
#include <metis.h>
#include <mpi.h>

#include <optional>

#include "peer.hpp"

namespace {

enum Job { end = -2, start = -1, analysis = 1, factorization = 2 };
enum Ordering { given = 1, minimum_fill = 2 };
enum Kind { general = 0, definite = 1, indefinite = 2 };

bool is_root() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank == 0;
}

/// The longest time over the ranks.
template <class Work>
double timed_together(Work&& work) {
  MPI_Barrier(MPI_COMM_WORLD);
  double seconds = peer::timed(work);
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return seconds;
}

/// METIS takes only a symmetric pattern.
bool has_symmetric_counts(const peer::Matrix& a) {
  std::vector<int> in_row(a.n + 1);
  for (const int row : a.rows) ++in_row[row];
  for (int j = 1; j <= a.n; ++j) {
    if (in_row[j] != a.starts[j] - a.starts[j - 1]) return false;
  }
  return true;
}

/// Each row's place in the elimination order. Debian builds MUMPS without METIS.
std::vector<int> metis_places(const peer::Matrix& a) {
  if (a.n == 0) return {};
  std::vector<idx_t> starts{0};
  std::vector<idx_t> neighbours;
  neighbours.reserve(a.rows.size());
  for (int column = 1; column <= a.n; ++column) {
    for (int k = a.starts[column - 1] - 1; k < a.starts[column] - 1; ++k) {
      if (a.rows[k] != column) neighbours.push_back(a.rows[k] - 1);
    }
    starts.push_back(static_cast<idx_t>(neighbours.size()));
  }
  idx_t n = a.n;
  std::vector<idx_t> order(n);
  std::vector<idx_t> places(n);
  if (METIS_NodeND(&n, starts.data(), neighbours.data(), nullptr, nullptr, order.data(),
                   places.data()) != METIS_OK)
    throw std::runtime_error("METIS failed");
  for (idx_t& place : places) ++place;
  return {places.begin(), places.end()};
}

class Mumps {
 public:
  Mumps(const peer::Matrix& a, Kind kind) : a_(a) {
    id_.comm_fortran = MPI_Comm_c2f(MPI_COMM_WORLD);
    id_.par = 1;
    id_.sym = kind;
    require(start);
    for (const int stream : {1, 2, 3, 4}) control(stream) = 0;
    for (int column = 1; column <= a.n; ++column) {
      a.column_from(kind == general ? 1 : column, column, [&](int row, double value) {
        rows_.push_back(row);
        columns_.push_back(column);
        values_.push_back(value);
      });
    }
    id_.n = a.n;
    id_.nnz = std::ssize(rows_);
    id_.irn = rows_.data();
    id_.jcn = columns_.data();
    id_.a = values_.data();
  }
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;
  ~Mumps() { attempt(end); }

  /// Keeps the ordering with fewer flops. The time is that of this ordering alone.
  double analyze() {
    const double by_fill = analyze_with(minimum_fill);
    int symmetric = has_symmetric_counts(a_) ? 1 : 0;
    MPI_Bcast(&symmetric, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (symmetric == 0) return by_fill;
    const double flops = id_.rinfog[0];
    const double seconds =
        timed_together([&] { places_ = metis_places(a_); }) + analyze_with(given);
    return id_.rinfog[0] <= flops ? seconds : analyze_with(minimum_fill);
  }

  /// Nothing if the matrix was taken for definite and is not.
  std::optional<double> factorize() {
    const auto lacks_workspace = [&] { return status() == -8 || status() == -9; };
    double seconds = timed_together([&] { attempt(factorization); });
    while (lacks_workspace()) {
      control(14) *= 2;
      seconds = timed_together([&] { attempt(factorization); });
    }
    const int negative_pivots = id_.infog[11];
    if (id_.sym == definite && (status() < 0 || negative_pivots > 0)) return std::nullopt;
    check();
    return seconds;
  }

  const char* ordering() { return control(7) == given ? "metis" : "amf"; }

 private:
  int& control(int number) { return id_.icntl[number - 1]; }
  int status() const { return id_.infog[0]; }

  void attempt(Job job) {
    id_.job = job;
    dmumps_c(&id_);
  }

  void check() const {
    if (status() < 0)
      throw std::runtime_error(fmt::format("MUMPS failed: INFOG = {}, {}", status(), id_.infog[1]));
  }

  void require(Job job) {
    attempt(job);
    check();
  }

  double analyze_with(Ordering ordering) {
    control(7) = ordering;
    id_.perm_in = places_.data();
    return timed_together([&] { require(analysis); });
  }

  const peer::Matrix& a_;
  DMUMPS_STRUC_C id_{};
  std::vector<int> rows_;
  std::vector<int> columns_;
  std::vector<double> values_;
  std::vector<int> places_;
};

/// In the order in which they are tried.
std::vector<Kind> kinds_for(const std::string& method) {
  if (method == "lu") return {general};
  if (method == "ldlt") return {definite, indefinite};
  throw std::runtime_error("the method is ldlt or lu, not " + method);
}

void run(const std::vector<std::string>& arguments) {
  const peer::Matrix a = is_root() ? peer::read_csc(arguments[1]) : peer::Matrix();
  for (const Kind kind : kinds_for(arguments[0])) {
    Mumps solver(a, kind);
    const double analyze = solver.analyze();
    const std::optional<double> factor = solver.factorize();
    if (!factor) continue;
    if (is_root()) {
      fmt::print("{{\"analyze\": {}, \"factor\": {}, \"ordering\": \"{}\"}}\n", analyze, *factor,
                 solver.ordering());
    }
    return;
  }
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  if (peer::main_of(argc, argv, 2, "mumps ldlt|lu A.csc", run) != 0) MPI_Abort(MPI_COMM_WORLD, 1);
  MPI_Finalize();
}
