// The density matrix by ScaLAPACK's generalized diagonalisation. It is spared what it does not
// need: only occupied states are transformed back and summed, and pdsyevr finds only the low ones.
#include <mpi.h>

#include <algorithm>
#include <cmath>

#include "peer.hpp"

using Int = const int*;
using Real = const double*;
using Text = const char*;

extern "C" {
void Cblacs_get(int, int, int*);
void Cblacs_gridinit(int*, Text, int, int);
void Cblacs_gridinfo(int, int*, int*, int*, int*);
int numroc_(Int, Int, Int, Int, Int);
void pdpotrf_(Text, Int, double*, Int, Int, Int, int*, std::size_t);
void pdsyngst_(Int, Text, Int, double*, Int, Int, Int, Real, Int, Int, Int, double*, double*, Int,
               int*, std::size_t);
void pdsyevd_(Text, Text, Int, double*, Int, Int, Int, double*, double*, Int, Int, Int, double*,
              Int, int*, Int, int*, std::size_t, std::size_t);
void pdsyevr_(Text, Text, Text, Int, double*, Int, Int, Int, Real, Real, Int, Int, int*, int*,
              double*, double*, Int, Int, Int, double*, Int, int*, Int, int*, std::size_t,
              std::size_t, std::size_t);
void pdtrsm_(Text, Text, Text, Text, Int, Int, Real, Real, Int, Int, Int, double*, Int, Int, Int);
void pdscal_(Int, Real, double*, Int, Int, Int, Int);
void pdsyrk_(Text, Text, Int, Int, Real, Real, Int, Int, Int, Real, double*, Int, Int, Int);
}

namespace {

constexpr int block = 64;
constexpr int origin = 0;
constexpr int one = 1;
constexpr double unit = 1;
constexpr double zero = 0;
constexpr double negligible_occupation = 1e-10;

void require(int status, const char* routine) {
  if (status != 0) throw std::runtime_error(fmt::format("{} gave status {}", routine, status));
}

/// The block-cyclic layout of square matrices on the squarest grid.
class Layout {
 public:
  explicit Layout(int n) {
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (rows_ = static_cast<int>(std::sqrt(ranks)); ranks % rows_ != 0;) --rows_;
    int context = 0;
    Cblacs_get(-1, 0, &context);
    Cblacs_gridinit(&context, "Row", rows_, ranks / rows_);
    Cblacs_gridinfo(context, &rows_, &columns_, &row_, &column_);
    height_ = std::max(1, numroc_(&n, &block, &row_, &origin, &rows_));
    width_ = std::max(1, numroc_(&n, &block, &column_, &origin, &columns_));
    descriptor_ = {1, context, n, n, block, block, origin, origin, height_};
  }

  const int* descriptor() const { return descriptor_.data(); }
  std::vector<double> zeros() const { return std::vector<double>(height_ * width_); }

  /// Calls visit(local place, value, on the diagonal) for this rank's part of a lower triangle.
  template <class Visit>
  void for_own(const peer::Matrix& a, Visit visit) const {
    const auto local = [](int i, int parts) { return i / (block * parts) * block + i % block; };
    for (int j = 0; j < a.n; ++j) {
      if (j / block % columns_ != column_) continue;
      a.lower_column(j + 1, [&](int row, double value) {
        if (const int i = row - 1; i / block % rows_ == row_)
          visit(local(i, rows_) + static_cast<std::size_t>(height_) * local(j, columns_), value,
                i == j);
      });
    }
  }

  std::vector<double> dense(const peer::Matrix& a) const {
    std::vector<double> values = zeros();
    for_own(a, [&](std::size_t at, double value, bool) { values[at] = value; });
    return values;
  }

 private:
  int rows_ = 1;
  int columns_ = 1;
  int row_ = 0;
  int column_ = 0;
  int height_ = 0;
  std::size_t width_ = 0;
  std::vector<int> descriptor_;
};

/// Calls routine(work, size, integer work, size) to ask for the sizes, and then to work.
template <class Routine>
void with_workspace(int n, Routine routine) {
  constexpr int ask = -1;
  std::vector<double> work(4);
  std::vector<int> integers(4);
  routine(work.data(), &ask, integers.data(), &ask);
  // The answer is a minimum, below what the fast tridiagonalisation takes.
  const int size = static_cast<int>(work[0]) + 16 * block * (n + block);
  const int integer_size = integers[0] + 16 * n;
  work.resize(size);
  integers.resize(integer_size);
  routine(work.data(), &size, integers.data(), &integer_size);
}

struct Problem {
  Layout layout;
  int n;
  double electrons;
  double temperature;
  std::vector<double> h;  ///< Ends as D.
  std::vector<double> s;  ///< Ends as its Cholesky factor.
  std::vector<double> vectors = layout.zeros();
  std::vector<double> levels = std::vector<double>(n);

  double occupation(double level, double mu) const {
    return 2 / (1 + std::exp((level - mu) / temperature));
  }
};

void reduce_to_standard(Problem& p) {
  const int* d = p.layout.descriptor();
  int status = 0;
  pdpotrf_("L", &p.n, p.s.data(), &one, &one, d, &status, 1);
  require(status, "pdpotrf");
  with_workspace(p.n, [&](double* work, Int size, int*, Int) {
    double scale = 1;
    pdsyngst_(&one, "L", &p.n, p.h.data(), &one, &one, d, p.s.data(), &one, &one, d, &scale, work,
              size, &status, 1);
    require(status, "pdsyngst");
  });
}

void diagonalize(Problem& p, bool lowest_only) {
  const int* d = p.layout.descriptor();
  int status = 0;
  int found = p.n;
  with_workspace(p.n, [&](double* work, Int size, int* integers, Int integer_size) {
    if (lowest_only) {
      // With less than a block of vectors, pdsyevr gives pdormtr too small a workspace.
      const int last = std::min(p.n, std::max(block, static_cast<int>(0.6 * p.electrons) + 20));
      int vectors = 0;
      pdsyevr_("V", "I", "L", &p.n, p.h.data(), &one, &one, d, &zero, &zero, &one, &last, &found,
               &vectors, p.levels.data(), p.vectors.data(), &one, &one, d, work, size, integers,
               integer_size, &status, 1, 1, 1);
    } else {
      pdsyevd_("V", "L", &p.n, p.h.data(), &one, &one, d, p.levels.data(), p.vectors.data(), &one,
               &one, d, work, size, integers, integer_size, &status, 1, 1);
    }
    require(status, "the eigensolver");
  });
  p.levels.resize(found);
}

double find_mu(const Problem& p) {
  double low = p.levels.front() - 50 * p.temperature;
  double high = p.levels.back() + 50 * p.temperature;
  for (int step = 0; step < 60; ++step) {
    double sum = 0;
    for (const double level : p.levels) sum += p.occupation(level, (low + high) / 2);
    (sum > p.electrons ? high : low) = (low + high) / 2;
  }
  return low;
}

/// D = (C √f) (C √f)ᵀ, with C = L⁻ᵀ Y.
void form_density(Problem& p, double mu) {
  const int* d = p.layout.descriptor();
  int occupied = 0;
  for (const double level : p.levels) {
    if (p.occupation(level, mu) < negligible_occupation) break;
    const double root = std::sqrt(p.occupation(level, mu));
    ++occupied;
    pdscal_(&p.n, &root, p.vectors.data(), &one, &occupied, d, &one);
  }
  pdtrsm_("L", "L", "T", "N", &p.n, &occupied, &unit, p.s.data(), &one, &one, d, p.vectors.data(),
          &one, &one, d);
  pdsyrk_("L", "N", &p.n, &occupied, &unit, p.vectors.data(), &one, &one, d, &zero, p.h.data(),
          &one, &one, d);
}

void run(const std::vector<std::string>& arguments) {
  const peer::Matrix h = peer::read_csc(arguments[0]);
  const Layout layout(h.n);
  Problem p{layout,
            h.n,
            std::stod(arguments[2]),
            std::stod(arguments[3]),
            layout.dense(h),
            layout.dense(peer::read_csc(arguments[1]))};
  double mu = 0;
  MPI_Barrier(MPI_COMM_WORLD);
  const double seconds = peer::timed([&] {
    reduce_to_standard(p);
    diagonalize(p, arguments[4] == "pdsyevr");
    mu = find_mu(p);
    form_density(p, mu);
    MPI_Barrier(MPI_COMM_WORLD);
  });
  double energy = 0;
  layout.for_own(h, [&](std::size_t at, double value, bool diagonal) {
    energy += (diagonal ? 1 : 2) * value * p.h[at];
  });
  MPI_Allreduce(MPI_IN_PLACE, &energy, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0)
    fmt::print("{{\"seconds\": {}, \"mu\": {}, \"band_energy\": {}}}\n", seconds, mu, energy);
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  const int code =
      peer::main_of(argc, argv, 5, "scalapack H.csc S.csc ELECTRONS KT pdsyevd|pdsyevr", run);
  if (code != 0) MPI_Abort(MPI_COMM_WORLD, code);
  MPI_Finalize();
  return 0;
}
