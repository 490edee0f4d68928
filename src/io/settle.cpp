// Which matrix a file stands for: the table under "Symmetry" in docs/reference/formats.md.
#include "base/fail.hpp"
#include "io/stored.hpp"
#include "sparse/columns.hpp"
#include "sparse/symmetry_rule.hpp"

namespace starinv::io {
namespace {

template <class T>
class Settler {
 public:
  Settler(Matrix<T> stored, const Reading& reading)
      : stored_(std::move(stored)),
        reading_(reading),
        comm_(reading.comm),
        judge_{reading.name, comm_, threads_or_default(reading.options.threads, comm_),
               reading.options.on_message},
        triangles_(triangles_of(stored_.pattern, comm_)) {}

  Matrix<T> settle() {
    const Declared declared = reading_.header.declared;
    const std::optional<Symmetry> wanted = reading_.options.symmetry;
    const Symmetry said =
        declared == Declared::hermitian ? Symmetry::hermitian : Symmetry::symmetric;
    const bool mirrors = declared == Declared::symmetric || declared == Declared::hermitian;
    const bool operand = reading_.purpose == Purpose::operand;
    if (declared == Declared::skew) complete_skew();
    if (declared == Declared::general && reading_.header.dense && wanted != Symmetry::general)
      drop_triangle_of_zeros();
    if (mirrors && (!wanted || (operand && triangles_ != Triangles::both)))
      return as_declared(said);
    if (!mirrors && (!wanted || (operand && declared != Declared::missing))) return by_values();
    if (wanted != Symmetry::general) return as_wanted(wanted.value_or(said));
    if (!mirrors || !is_one(triangles_)) return std::move(stored_);
    return both_triangles(as_declared(said).view(), comm_);
  }

 private:
  void drop_triangle_of_zeros() {
    const Triangles sides = nonzero_triangles(stored_.view(), comm_);
    if (!is_one(sides)) return;
    stored_ = filtered(stored_.view(), [&](Index i, Index j) {
      return sides == Triangles::lower ? i >= j : i <= j;
    });
    triangles_ = sides;
  }

  Matrix<T> by_values() {
    if (triangles_ == Triangles::none) return as_declared(Symmetry::symmetric);
    const std::optional<Symmetry> stated =
        reading_.purpose == Purpose::positions ? Symmetry::general : reading_.options.symmetry;
    if (auto lower = found_lower_triangle(stored_.view(), stated, judge_)) return std::move(*lower);
    return std::move(stored_);
  }

  /// Marks the stored entries, and tells whether they are the result already.
  bool mark(Symmetry symmetry) {
    stored_.symmetry = is_complex<T> ? symmetry : Symmetry::symmetric;
    return stored_.symmetry == Symmetry::symmetric &&
           (triangles_ == Triangles::lower || triangles_ == Triangles::none);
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
    if (mark(symmetry)) return std::move(stored_);
    Folded<T> result = fold(stored_.view(), triangles_, comm_, judge_.threads);
    const std::optional<Mismatch> fault = refutation(result, Claim::mark);
    if (!fault) {
      remark_on_mean(result, judge_);
      return std::move(result.lower);
    }
    std::string remedy = triangles_ == Triangles::both ? "general to take the entries as they stand"
                                                       : "symmetric if it is complex symmetric";
    if (!refutation(result, Claim::option))
      remedy = fmt::format("{} to average the triangles", option_word(symmetry));
    fail(ErrorKind::input, "{} says {}, but its triangles disagree: {}. Use --symmetry {}",
         reading_.name, option_word(symmetry), describe(*fault, symmetry), remedy);
  }

  Matrix<T> as_wanted(Symmetry symmetry) {
    if (mark(symmetry)) return std::move(stored_);
    return claimed_lower_triangle(stored_.view(), Claim::option, judge_);
  }

  Matrix<T> stored_;
  const Reading& reading_;
  const Comm& comm_;
  Judge judge_;
  Triangles triangles_;
};

}  // namespace

template <class T>
Matrix<T> settle_symmetry(Matrix<T> stored, const Reading& reading) {
  return Settler<T>(std::move(stored), reading).settle();
}

STARINV_INSTANTIATE(settle_symmetry);

}  // namespace starinv::io
