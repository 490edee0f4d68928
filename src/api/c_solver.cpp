// The C API's factor and inverse.
#include <algorithm>
#include <variant>

#include "api/c_handles.hpp"
#include "starinv/report.hpp"

using namespace starinv;
using namespace starinv::c;

namespace {

template <class T>
int factorize(const starinv_analysis* analysis, int symmetry, const double* values,
              starinv_factor** factor) {
  return create(factor, [&](auto require_handle) {
    required(analysis, "analysis").columns->comm.together(require_handle);
    return factor_of<T>(*analysis, symmetry, values, "values");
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

int starinv_invert(starinv_factor* factor, int keep_factor, starinv_inverse** inverse) {
  const auto invert = [&](auto& object) {
    const KeepFactor keep = keep_factor != 0 ? KeepFactor::yes : KeepFactor::no;
    return starinv_inverse{{Context(*factor), object.invert(keep)}};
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
