// The C API's questions to a factor.
#include "api/c_handles.hpp"
#include "sparse/predictors.hpp"
#include "starinv/predictors.hpp"
#include "starinv/sandwich.hpp"
#include "starinv/selection.hpp"

using namespace starinv;
using namespace starinv::c;

namespace {

/// Puts what ask(object) returns into `values`. It may also take a real factor if `promotes`.
template <class U, bool Promotes, class Ask>
void answer_into(starinv_factor& factor, double* values, Ask ask) {
  if (!Promotes || !is_complex<U>) factor.require_field<U>();
  const auto visit = [&]<class T>(Factorization<T>& object) {
    if constexpr (Promotes ? AtLeast<U, T> : std::is_same_v<T, U>) {
      factor.columns->comm.agree();
      const std::vector<U> found = ask(object);
      std::ranges::copy(found, array<U>(values, found.size(), "values").begin());
    }
  };
  std::visit(visit, factor.object);
}

/// Runs body(columns), and shares a failure among the ranks.
template <class Body>
int on_all_ranks(const Context* handle, Body body) {
  return status_of([&] {
    const Columns& columns = *required(handle, "the handle").columns;
    columns.comm.together([&] { body(columns); });
  });
}

template <class T>
int factor_entries(starinv_factor* factor, const Index* starts, const Index* rows, double* values) {
  return on_all_ranks(factor, [&](const Columns& columns) {
    const Pattern at = columns.positions(starts, rows, columns.pattern.columns());
    answer_into<T, false>(*factor, values, [&](auto& object) {
      return inverse_entries(object, at, KeepFactor::yes);
    });
  });
}

template <class T>
int blocks(starinv_factor* factor, Index count, const Index* starts, const Index* indices,
           double* values) {
  return on_all_ranks(factor, [&](const Columns& columns) {
    const Pattern sets = lists_from(count, starts, indices, columns.base);
    answer_into<T, false>(*factor, values, [&](auto& object) {
      return inverse_blocks(object, sets.column_starts, sets.rows, KeepFactor::yes);
    });
  });
}

template <class U>
int variances_of(starinv_factor* factor, Index count, const Index* starts, const Index* indices,
                 const double* b, double* variances) {
  return on_all_ranks(factor, [&](const Columns& columns) {
    const Pattern lists = lists_from(count, starts, indices, columns.base);
    const RowsView<U> rows{lists.column_starts, lists.rows,
                           array<const U>(b, lists.rows.size(), "b")};
    answer_into<U, true>(*factor, variances, [&](auto& object) {
      return predictor_variances(object, rows, KeepFactor::yes);
    });
  });
}

template <class U>
void sandwich_into(starinv_factor& factor, int b_symmetry, const PatternView& of_b, const double* b,
                   int derivative, const PatternView& at, double* values) {
  const Given<U> middle(factor, of_b, b_symmetry, b, "b", MatrixRole::operand);
  const std::vector<MatrixView<U>> one{middle.view()};
  answer_into<U, true>(factor, values, [&](auto& object) {
    return derivative != 0 ? selected_inverse_derivatives(object, one, at)[0]
                           : selected_sandwiches(object, one, at)[0];
  });
}

template <class U>
int factor_sandwich(starinv_factor* factor, int b_symmetry, const Index* b_starts,
                    const Index* b_rows, const double* b, int derivative, const Index* starts,
                    const Index* rows, double* values) {
  return on_all_ranks(factor, [&](const Columns& columns) {
    const Index own = columns.pattern.columns();
    sandwich_into<U>(*factor, b_symmetry, columns.positions(b_starts, b_rows, own), b, derivative,
                     columns.positions(starts, rows, own), values);
  });
}

template <class T>
int sandwich(const starinv_analysis* analysis, int a_symmetry, const double* a, int b_symmetry,
             const double* b, int derivative, double* values) {
  return on_all_ranks(analysis, [&](const Columns& columns) {
    starinv_factor factor = factor_of<T>(*analysis, a_symmetry, a, "a");
    sandwich_into<T>(factor, b_symmetry, columns.pattern, b, derivative, columns.pattern, values);
  });
}

}  // namespace

int starinv_factor_entries_real(starinv_factor* factor, const int32_t* column_starts,
                                const int32_t* rows, double* values) {
  return factor_entries<double>(factor, column_starts, rows, values);
}

int starinv_factor_entries_complex(starinv_factor* factor, const int32_t* column_starts,
                                   const int32_t* rows, double* values) {
  return factor_entries<Complex>(factor, column_starts, rows, values);
}

int starinv_factor_blocks_real(starinv_factor* factor, int32_t count, const int32_t* starts,
                               const int32_t* indices, double* values) {
  return blocks<double>(factor, count, starts, indices, values);
}

int starinv_factor_blocks_complex(starinv_factor* factor, int32_t count, const int32_t* starts,
                                  const int32_t* indices, double* values) {
  return blocks<Complex>(factor, count, starts, indices, values);
}

int starinv_factor_predictor_variances_real(starinv_factor* factor, int32_t count,
                                            const int32_t* starts, const int32_t* indices,
                                            const double* b, double* variances) {
  return variances_of<double>(factor, count, starts, indices, b, variances);
}

int starinv_factor_predictor_variances_complex(starinv_factor* factor, int32_t count,
                                               const int32_t* starts, const int32_t* indices,
                                               const double* b, double* variances) {
  return variances_of<Complex>(factor, count, starts, indices, b, variances);
}

int starinv_factor_sandwich_real(starinv_factor* factor, int b_symmetry, const int32_t* b_starts,
                                 const int32_t* b_rows, const double* b, int derivative,
                                 const int32_t* column_starts, const int32_t* rows,
                                 double* values) {
  return factor_sandwich<double>(factor, b_symmetry, b_starts, b_rows, b, derivative, column_starts,
                                 rows, values);
}

int starinv_factor_sandwich_complex(starinv_factor* factor, int b_symmetry, const int32_t* b_starts,
                                    const int32_t* b_rows, const double* b, int derivative,
                                    const int32_t* column_starts, const int32_t* rows,
                                    double* values) {
  return factor_sandwich<Complex>(factor, b_symmetry, b_starts, b_rows, b, derivative,
                                  column_starts, rows, values);
}

int starinv_sandwich_real(const starinv_analysis* analysis, int a_symmetry, const double* a,
                          int b_symmetry, const double* b, int derivative, double* values) {
  return sandwich<double>(analysis, a_symmetry, a, b_symmetry, b, derivative, values);
}

int starinv_sandwich_complex(const starinv_analysis* analysis, int a_symmetry, const double* a,
                             int b_symmetry, const double* b, int derivative, double* values) {
  return sandwich<Complex>(analysis, a_symmetry, a, b_symmetry, b, derivative, values);
}
