// The C API's analysis, factor and inverse, and the matrices that they take.
#pragma once

#include <variant>

#include "api/c_call.hpp"
#include "starinv/triangle.hpp"

namespace starinv::c {

/// What all handles of one analysis share.
struct Context {
  std::shared_ptr<const Columns> columns;
  std::shared_ptr<const Options>
      options;  ///< With our communicator, since the caller may free its.
};

/// A real or a complex Object.
template <template <class> class Object>
struct EitherField : Context {
  std::variant<Object<double>, Object<Complex>> object;
  std::string report;  ///< Made once, so that the caller's pointers to it stay valid.

  template <class T>
  void require_field() const {
    if (std::holds_alternative<Object<T>>(object)) return;
    fail(ErrorKind::input, "the matrix is {0}: call the function that ends in _{0}",
         is_complex<T> ? "real" : "complex");
  }
  template <class T>
  const Object<T>& as() const {
    require_field<T>();
    return std::get<Object<T>>(object);
  }
};

}  // namespace starinv::c

struct starinv_analysis : starinv::c::Context {
  starinv::Analysis analysis;
};
struct starinv_factor : starinv::c::EitherField<starinv::Factorization> {};
struct starinv_inverse : starinv::c::EitherField<starinv::SelectedInverse> {};

namespace starinv::c {

inline Symmetry symmetry_from(int code) {
  if (code == STARINV_GENERAL || code == STARINV_BY_VALUES) return Symmetry::general;
  if (code == STARINV_SYMMETRIC) return Symmetry::symmetric;
  if (code == STARINV_HERMITIAN) return Symmetry::hermitian;
  fail(ErrorKind::input, "there is no symmetry {}", code);
}

/// The factorization applies a stated symmetry to A. To B it applies only if B is one triangle.
enum class MatrixRole { factorized, operand };

/// The caller's matrix on these positions. Making it is collective.
template <class T>
class Given {
 public:
  Given(const Context& context, const PatternView& pattern, int symmetry, const double* values,
        std::string_view name, MatrixRole role) {
    const Columns& columns = *context.columns;
    whole_ = columns.comm.together([&] {
      const Symmetry mark = symmetry_from(symmetry);
      if (columns.comm.any(symmetry == STARINV_BY_VALUES) && symmetry != STARINV_BY_VALUES)
        fail(ErrorKind::input, "the ranks disagree on the matrix's symmetry");
      return MatrixView<T>{pattern, array<const T>(values, pattern.rows.size(), name), mark};
    });
    const Options& options = *context.options;
    if (symmetry != STARINV_BY_VALUES) return;
    if (role == MatrixRole::operand) {
      half_ = symmetric_half(whole_, options, name);
    } else if (!options.symmetry) {
      half_ = symmetric_half(whole_, options);
    }
  }

  MatrixView<T> view() const { return half_ ? half_->view() : whole_; }

 private:
  MatrixView<T> whole_;
  std::optional<Matrix<T>> half_;
};

/// Collective.
template <class T>
starinv_factor factor_of(const starinv_analysis& analysis, int symmetry, const double* values,
                         std::string_view name) {
  const Given<T> a(analysis, analysis.columns->pattern, symmetry, values, name,
                   MatrixRole::factorized);
  const Context& context = analysis;
  if constexpr (is_complex<T>) {
    return {{context, analysis.analysis.factorize(a.view())}};
  } else {
    return {{context, analysis.analysis.factorize_any(a.view())}};
  }
}

}  // namespace starinv::c
