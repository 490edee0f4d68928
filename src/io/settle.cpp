// Which matrix a file stands for: the table under "Symmetry" in docs/formats.md.
#include "base/fail.hpp"
#include "io/stored.hpp"
#include "sparse/columns.hpp"
#include "sparse/symmetry.hpp"

namespace starinv::io {
namespace {

std::string_view option_word(Symmetry symmetry) {
  return symmetry == Symmetry::hermitian ? "hermitian" : "symmetric";
}

template <class T>
class Settler {
 public:
  Settler(Matrix<T> stored, const Reading& reading)
      : stored_(std::move(stored)),
        reading_(reading),
        comm_(reading.comm),
        triangles_(triangles_of(stored_.pattern, comm_)) {}

  Matrix<T> settle() {
    const Declared declared = reading_.header.declared;
    const std::optional<Symmetry> wanted = reading_.options.symmetry;
    const Symmetry said =
        declared == Declared::hermitian ? Symmetry::hermitian : Symmetry::symmetric;
    const bool mirrors = declared == Declared::symmetric || declared == Declared::hermitian;
    if (declared == Declared::skew) complete_skew();
    if (wanted == Symmetry::general) {
      if (!mirrors || !one_triangle()) return std::move(stored_);
      return both_triangles(as_declared(said).view(), comm_);
    }
    if (wanted) return as_wanted(*wanted);
    if (mirrors) return as_declared(said);
    if (triangles_ == Triangles::none) return as_declared(Symmetry::symmetric);
    return one_triangle() ? from_one_triangle() : as_found();
  }

 private:
  bool one_triangle() const {
    return triangles_ == Triangles::lower || triangles_ == Triangles::upper;
  }

  /// Uses up the stored entries if they are the result already.
  Folded<T> folded(Symmetry symmetry) {
    if (!is_complex<T>) symmetry = Symmetry::symmetric;
    if (symmetry == Symmetry::symmetric &&
        (triangles_ == Triangles::lower || triangles_ == Triangles::none)) {
      stored_.symmetry = symmetry;
      return {std::move(stored_)};
    }
    return fold<T>({stored_.pattern, stored_.values, symmetry}, triangles_, comm_);
  }

  void complete_skew() {
    if (triangles_ == Triangles::both) {
      if (reading_.options.symmetry == Symmetry::general) return;
      fail(ErrorKind::input,
           "{} says skew-symmetric, but holds both triangles: use --symmetry general to take the "
           "entries as they stand",
           reading_.name);
    }
    for_each_entry(stored_.pattern, [&](Offset k, Index row, Index column) {
      if (row != column || stored_.values[k] == T{0}) return;
      fail(ErrorKind::input, "{} says skew-symmetric, but has a diagonal entry in row {}",
           reading_.name, row + 1);
    });
    add(stored_, T{-1},
        mirrored(stored_.view(), triangles_, ranges_of(stored_.pattern, comm_), comm_));
    triangles_ = Triangles::both;
  }

  Matrix<T> as_declared(Symmetry symmetry) {
    Folded<T> result = folded(symmetry);
    if (result.mismatch.size <= rounding) return std::move(result.lower);
    std::string remedy = triangles_ == Triangles::both ? "general to take the entries as they stand"
                                                       : "symmetric if it is complex symmetric";
    if (result.mismatch.size <= nearly)
      remedy = fmt::format("{} to average the triangles", option_word(symmetry));
    fail(ErrorKind::input, "{} says {}, but its triangles disagree: {}. Use --symmetry {}",
         reading_.name, option_word(symmetry), describe(result.mismatch, symmetry), remedy);
  }

  Matrix<T> as_wanted(Symmetry symmetry) {
    Folded<T> result = folded(symmetry);
    if (result.mismatch.size > nearly) {
      fail(ErrorKind::input,
           "{} is not {}: {}. Use --symmetry general to take the entries as they stand",
           reading_.name, option_word(symmetry), describe(result.mismatch, symmetry));
    }
    if (result.mismatch.size > rounding) {
      reading_.note(Severity::note, fmt::format("averaged the two triangles; at worst, {}",
                                                describe(result.mismatch, symmetry)));
    }
    return std::move(result.lower);
  }

  Matrix<T> from_one_triangle() {
    if (reading_.header.declared == Declared::by_triangles) {
      reading_.note(
          Severity::warning,
          fmt::format("holds one triangle, and is read as symmetric; use --symmetry general if it "
                      "is triangular{}",
                      is_complex<T> ? ", or --symmetry hermitian" : ""));
      return as_declared(Symmetry::symmetric);
    }
    reading_.note(
        Severity::warning,
        "says general and holds one triangle, so it is read as triangular; use --symmetry "
        "symmetric if the other is implied");
    return std::move(stored_);
  }

  Matrix<T> as_found() {
    std::string remark;
    for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::hermitian}) {
      Folded<T> result = folded(symmetry);
      if (result.mismatch.size <= rounding) return std::move(result.lower);
      if (result.mismatch.size <= nearly && remark.empty()) {
        remark = fmt::format(
            "nearly {0}, but read as general, since {1}; --symmetry {0} averages the triangles and "
            "is faster",
            option_word(symmetry), describe(result.mismatch, symmetry));
      }
      if (!is_complex<T>) break;
    }
    if (!remark.empty()) reading_.note(Severity::note, remark);
    return std::move(stored_);
  }

  Matrix<T> stored_;
  const Reading& reading_;
  const Comm& comm_;
  Triangles triangles_;
};

}  // namespace

template <class T>
Matrix<T> settle_symmetry(Matrix<T> stored, const Reading& reading) {
  return Settler<T>(std::move(stored), reading).settle();
}

template Matrix<double> settle_symmetry(Matrix<double>, const Reading&);
template Matrix<Complex> settle_symmetry(Matrix<Complex>, const Reading&);

}  // namespace starinv::io
