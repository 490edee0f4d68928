// CHOLMOD's supernodal factorization, with the better of AMD and METIS.
#include <cblas.h>
#include <cholmod.h>

#include <algorithm>
#include <cmath>

#include "peer.hpp"

namespace {

using Long = SuiteSparse_long;

class Cholmod {
 public:
  explicit Cholmod(const peer::Matrix& a) {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.supernodal = CHOLMOD_SUPERNODAL;
    common_.nmethods = 2;
    common_.method[0].ordering = CHOLMOD_AMD;
    common_.method[1].ordering = CHOLMOD_METIS;
    // Given the upper triangle, the factorization transposes once; given the lower one, twice.
    lower_triangle(a);
    cholmod_sparse* lower = a_;
    a_ = checked(cholmod_l_transpose(lower, 1, &common_));
    cholmod_l_free_sparse(&lower, &common_);
  }
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;
  ~Cholmod() {
    cholmod_l_free_factor(&factor_, &common_);
    cholmod_l_free_sparse(&a_, &common_);
    cholmod_l_finish(&common_);
  }

  double analyze() {
    return peer::timed([&] { factor_ = checked(cholmod_l_analyze(a_, &common_)); });
  }

  /// Starts from the symbolic factor, so each call allocates as a first factorization does.
  double factorize(int threads) {
    cholmod_l_change_factor(CHOLMOD_PATTERN, 1, 1, 1, 1, factor_, &common_);
    openblas_set_num_threads(threads);
    return peer::timed([&] {
      cholmod_l_factorize(a_, factor_, &common_);
      checked(factor_);
    });
  }

  bool definite() const { return factor_->minor == factor_->n; }
  const char* ordering() const { return factor_->ordering == CHOLMOD_AMD ? "amd" : "metis"; }

  /// 2 Σ log L(j,j). A supernode is a dense column-major panel.
  double log_det() const {
    const auto* first = static_cast<const Long*>(factor_->super);
    const auto* rows = static_cast<const Long*>(factor_->pi);
    const auto* panels = static_cast<const Long*>(factor_->px);
    const auto* values = static_cast<const double*>(factor_->x);
    double sum = 0;
    for (size_t s = 0; s < factor_->nsuper; ++s) {
      for (Long j = 0; j < first[s + 1] - first[s]; ++j)
        sum += 2 * std::log(values[panels[s] + j * (rows[s + 1] - rows[s] + 1)]);
    }
    return sum;
  }

 private:
  template <class T>
  T* checked(T* result) const {
    if (result == nullptr || common_.status < CHOLMOD_OK)
      throw std::runtime_error(fmt::format("CHOLMOD failed with status {}", common_.status));
    return result;
  }

  void lower_triangle(const peer::Matrix& a) {
    a_ = checked(cholmod_l_allocate_sparse(a.n, a.n, a.rows.size() / 2 + a.n, 1, 1, -1,
                                           CHOLMOD_REAL, &common_));
    Long count = 0;
    for (int column = 1; column <= a.n; ++column) {
      a.lower_column(column, [&](int row, double value) {
        static_cast<Long*>(a_->i)[count] = row - 1;
        static_cast<double*>(a_->x)[count++] = value;
      });
      static_cast<Long*>(a_->p)[column] = count;
    }
  }

  cholmod_common common_{};
  cholmod_sparse* a_ = nullptr;
  cholmod_factor* factor_ = nullptr;
};

/// Threads in the BLAS can slow small supernodes down, so one thread gets its chance too.
void run(const std::vector<std::string>& arguments) {
  Cholmod solver(peer::read_csc(arguments[0]));
  const double analyze = solver.analyze();
  double factor = solver.factorize(std::stoi(arguments[1]));
  if (!solver.definite()) return fmt::print("{{\"declined\": \"not positive definite\"}}\n");
  factor = std::min(factor, solver.factorize(1));
  fmt::print("{{\"analyze\": {}, \"factor\": {}, \"log_abs_det\": {}, \"ordering\": \"{}\"}}\n",
             analyze, factor, solver.log_det(), solver.ordering());
}

}  // namespace

int main(int argc, char** argv) {
  return peer::main_of(argc, argv, 2, "cholmod A.csc THREADS", run);
}
