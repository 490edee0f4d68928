// The C API's analysis, factor and inverse.
#include <algorithm>
#include <variant>

#include "api/c_call.hpp"
#include "starinv/report.hpp"
#include "starinv/sandwich.hpp"
#include "starinv/triangle.hpp"

using namespace starinv;
using namespace starinv::c;

namespace {

/// A real or a complex Object, and the positions of its matrix.
template <template <class> class Object>
struct EitherField {
  std::shared_ptr<const Columns> columns;
  std::variant<Object<double>, Object<Complex>> object;
  std::string report;  ///< Made once, so that the caller's pointers to it stay valid.

  template <class T>
  const Object<T>& as() const {
    if (const auto* found = std::get_if<Object<T>>(&object)) return *found;
    fail(ErrorKind::input, "the matrix is {0}: call the function that ends in _{0}",
         is_complex<T> ? "real" : "complex");
  }
};

}  // namespace

struct starinv_analysis {
  std::shared_ptr<const Columns> columns;
  Analysis analysis;
  Options options;  ///< With our own communicator, since the caller may free its one.
};
struct starinv_factor : EitherField<Factorization> {};
struct starinv_inverse : EitherField<SelectedInverse> {};

namespace {

Symmetry symmetry_from(int code) {
  if (code == STARINV_GENERAL || code == STARINV_BY_VALUES) return Symmetry::general;
  if (code == STARINV_SYMMETRIC) return Symmetry::symmetric;
  if (code == STARINV_HERMITIAN) return Symmetry::hermitian;
  fail(ErrorKind::input, "there is no symmetry {}", code);
}

/// The caller's matrix on the analysed positions. Making it is collective.
template <class T>
class Given {
 public:
  Given(const starinv_analysis& analysis, int symmetry, const double* values,
        std::string_view name) {
    const Columns& columns = *analysis.columns;
    whole_ = columns.comm.together([&] {
      const Symmetry mark = symmetry_from(symmetry);
      if (columns.comm.any(symmetry == STARINV_BY_VALUES) && symmetry != STARINV_BY_VALUES)
        fail(ErrorKind::input, "the ranks disagree on the matrix's symmetry");
      return MatrixView<T>{columns.pattern, columns.values<const T>(values, name), mark};
    });
    if (symmetry == STARINV_BY_VALUES && !analysis.options.symmetry)
      half_ = symmetric_half(whole_, analysis.options);
  }

  MatrixView<T> view() const { return half_ ? half_->view() : whole_; }

 private:
  MatrixView<T> whole_;
  std::optional<Matrix<T>> half_;
};

template <class T>
int factorize(const starinv_analysis* analysis, int symmetry, const double* values,
              starinv_factor** factor) {
  return create(factor, [&](auto require_handle) {
    required(analysis, "analysis").columns->comm.together(require_handle);
    const Given<T> a(*analysis, symmetry, values, "values");
    return starinv_factor{{analysis->columns, analysis->analysis.factorize(a.view())}};
  });
}

template <class T>
int sandwich(const starinv_analysis* analysis, int a_symmetry, const double* a, int b_symmetry,
             const double* b, int derivative, double* values) {
  return status_of([&] {
    const Columns& columns = *required(analysis, "analysis").columns;
    const auto result = columns.comm.together([&] { return columns.values<T>(values, "values"); });
    const Given<T> outer(*analysis, a_symmetry, a, "a");
    const Given<T> middle(*analysis, b_symmetry, b, "b");
    const auto compute = derivative != 0 ? selected_inverse_derivative<T> : selected_sandwich<T>;
    std::ranges::copy(
        compute(analysis->analysis, outer.view(), middle.view(), columns.pattern).entries,
        result.begin());
  });
}

/// Runs body(object, columns), and shares a failure among the ranks.
template <class T, class Handle, class Body>
int collective(const Handle* handle, Body body) {
  return status_of([&] {
    const Columns& columns = *required(handle, "the handle").columns;
    columns.comm.together([&] { body(handle->template as<T>(), columns); });
  });
}

template <class T>
int solve(const starinv_factor* factor, Index sides, const double* b, double* x) {
  return collective<T>(factor, [&](const Factorization<T>& object, const Columns& columns) {
    if (sides < 0) fail(ErrorKind::input, "the number of right-hand sides cannot be negative");
    const std::size_t size = static_cast<std::size_t>(columns.pattern.columns()) * sides;
    const auto known = array<const T>(b, size, "b");
    const auto unknown = array<T>(x, size, "x");
    columns.comm.agree();
    std::ranges::copy(object.solve(known, sides), unknown.begin());
  });
}

template <class T>
int sample(const starinv_factor* factor, Index count, std::uint64_t seed, double* x) {
  return collective<T>(factor, [&](const Factorization<T>& object, const Columns& columns) {
    const auto size = static_cast<std::size_t>(columns.pattern.columns()) * std::max(count, 0);
    const auto draws = array<T>(x, size, "x");
    columns.comm.agree();
    std::ranges::copy(object.sample(count, seed), draws.begin());
  });
}

template <class T>
int entries(const starinv_inverse* inverse, double* values) {
  return collective<T>(inverse, [&](const SelectedInverse<T>& object, const Columns& columns) {
    const auto result = columns.values<T>(values, "values");
    columns.comm.agree();
    object.entries(columns.pattern, result);
  });
}

template <class T>
int diagonal(const starinv_inverse* inverse, double* values) {
  return collective<T>(inverse, [&](const SelectedInverse<T>& object, const Columns& columns) {
    const auto result = array<T>(values, columns.pattern.columns(), "values");
    columns.comm.agree();
    std::ranges::copy(object.diagonal(), result.begin());
  });
}

template <class Handle>
int report(Handle* handle, const char** json) {
  return status_of([&] {
    const Comm& comm = required(handle, "the handle").columns->comm;
    const bool missing = comm.together([&] {
      required(json, "json");
      return comm.any(handle->report.empty());
    });
    if (missing) {
      const Report figures =
          std::visit([](const auto& object) { return report_of(object); }, handle->object);
      comm.together([&] { handle->report = figures.json(); });
    }
    *json = handle->report.c_str();
  });
}

}  // namespace

int starinv_analyze(const starinv_options* options, int32_t n, int32_t columns,
                    const int32_t* column_starts, const int32_t* rows,
                    starinv_analysis** analysis) {
  return create(analysis, [&](auto require_handle) {
    const starinv_options& settings = or_defaults(options);
    const auto held = std::make_shared<const Columns>(settings, n, columns, column_starts, rows);
    held->comm.together(require_handle);
    Options kept = settings.solver;
    kept.communicator = held->comm.handle();
    return starinv_analysis{held, Analysis(PatternView(held->pattern), settings.solver), kept};
  });
}

void starinv_analysis_destroy(starinv_analysis* analysis) { delete analysis; }

int starinv_factorize_real(const starinv_analysis* analysis, int symmetry, const double* values,
                           starinv_factor** factor) {
  return factorize<double>(analysis, symmetry, values, factor);
}

int starinv_factorize_complex(const starinv_analysis* analysis, int symmetry, const double* values,
                              starinv_factor** factor) {
  return factorize<Complex>(analysis, symmetry, values, factor);
}

void starinv_factor_destroy(starinv_factor* factor) { delete factor; }

int starinv_factor_determinant(const starinv_factor* factor, double* log_abs, double phase[2]) {
  const auto read = [&](const auto& object) {
    required(log_abs, "log_abs") = object.log_abs_det();
    array<Complex>(phase, 1, "phase")[0] = object.det_phase();
  };
  return status_of([&] { std::visit(read, required(factor, "factor").object); });
}

int starinv_factor_inertia(const starinv_factor* factor, int32_t* positive, int32_t* negative,
                           int32_t* zero) {
  return status_of([&] {
    const std::optional<Inertia> inertia = std::visit(
        [](const auto& object) { return object.inertia(); }, required(factor, "factor").object);
    if (!inertia)
      fail(ErrorKind::input, "only a real symmetric or Hermitian matrix has an inertia");
    required(positive, "positive") = inertia->positive;
    required(negative, "negative") = inertia->negative;
    required(zero, "zero") = inertia->zero;
  });
}

int starinv_solve_real(const starinv_factor* factor, int32_t right_hand_sides, const double* b,
                       double* x) {
  return solve<double>(factor, right_hand_sides, b, x);
}

int starinv_solve_complex(const starinv_factor* factor, int32_t right_hand_sides, const double* b,
                          double* x) {
  return solve<Complex>(factor, right_hand_sides, b, x);
}

int starinv_sample_real(const starinv_factor* factor, int32_t count, uint64_t seed, double* x) {
  return sample<double>(factor, count, seed, x);
}

int starinv_sample_complex(const starinv_factor* factor, int32_t count, uint64_t seed, double* x) {
  return sample<Complex>(factor, count, seed, x);
}

int starinv_sandwich_real(const starinv_analysis* analysis, int a_symmetry, const double* a,
                          int b_symmetry, const double* b, int derivative, double* values) {
  return sandwich<double>(analysis, a_symmetry, a, b_symmetry, b, derivative, values);
}

int starinv_sandwich_complex(const starinv_analysis* analysis, int a_symmetry, const double* a,
                             int b_symmetry, const double* b, int derivative, double* values) {
  return sandwich<Complex>(analysis, a_symmetry, a, b_symmetry, b, derivative, values);
}

int starinv_invert(starinv_factor* factor, int keep_factor, starinv_inverse** inverse) {
  const auto invert = [&](auto& object) {
    const KeepFactor keep = keep_factor != 0 ? KeepFactor::yes : KeepFactor::no;
    return starinv_inverse{{factor->columns, object.invert(keep)}};
  };
  return create(inverse, [&](auto require_handle) {
    required(factor, "factor").columns->comm.together(require_handle);
    return std::visit(invert, factor->object);
  });
}

void starinv_inverse_destroy(starinv_inverse* inverse) { delete inverse; }

int starinv_inverse_entries_real(const starinv_inverse* inverse, double* values) {
  return entries<double>(inverse, values);
}

int starinv_inverse_entries_complex(const starinv_inverse* inverse, double* values) {
  return entries<Complex>(inverse, values);
}

int starinv_inverse_diagonal_real(const starinv_inverse* inverse, double* values) {
  return diagonal<double>(inverse, values);
}

int starinv_inverse_diagonal_complex(const starinv_inverse* inverse, double* values) {
  return diagonal<Complex>(inverse, values);
}

int starinv_inverse_row_errors(const starinv_inverse* inverse, double* errors) {
  return status_of([&] {
    const std::vector<double> own =
        std::visit([](const auto& object) { return object.row_errors(); },
                   required(inverse, "the handle").object);
    std::ranges::copy(own, array<double>(errors, own.size(), "errors").begin());
  });
}

int starinv_factor_report(starinv_factor* factor, const char** json) {
  return report(factor, json);
}

int starinv_inverse_report(starinv_inverse* inverse, const char** json) {
  return report(inverse, json);
}
