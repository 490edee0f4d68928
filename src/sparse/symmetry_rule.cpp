#include "sparse/symmetry_rule.hpp"

#include "base/fail.hpp"
#include "sparse/columns.hpp"
#include "starinv/triangle.hpp"

namespace starinv {
namespace {

template <class T>
MatrixView<T> marked(MatrixView<T> matrix, Symmetry symmetry) {
  matrix.symmetry = is_complex<T> ? symmetry : Symmetry::symmetric;
  return matrix;
}

/// In one of this rank's columns.
template <class T>
T entry_at(const MatrixView<T>& matrix, Index row, Index column) {
  const PatternView& pattern = matrix.pattern;
  const Index j = column - pattern.first_column;
  T sum = 0;
  for (Offset k = pattern.column_starts[j]; k < pattern.column_starts[j + 1]; ++k) {
    if (pattern.rows[k] == row) sum += matrix.values[k];
  }
  return sum;
}

/// Whether stored entry k is not even nearly its mirror image, as far as this rank can tell.
template <class T>
bool contradicts_mark(const MatrixView<T>& matrix, Offset k) {
  const PatternView& pattern = matrix.pattern;
  if (k >= entries_of(pattern)) return false;
  const Index i = pattern.rows[k];
  const Index j = pattern.first_column + column_of_entry(pattern, k);
  if (i < pattern.first_column || i - pattern.first_column >= pattern.columns()) return false;
  const T x = entry_at(matrix, i, j);
  const T y = conjugate_if(matrix.symmetry == Symmetry::hermitian, entry_at(matrix, j, i));
  const auto root = [&](Index r) { return std::sqrt(magnitude(entry_at(matrix, r, r))); };
  return magnitude(x - y) > nearly * std::max({magnitude(x), magnitude(y), root(i) * root(j)});
}

/// A few entries spare most matrices the passes for a symmetry that they lack. The first that is
/// not real tells symmetric from Hermitian.
template <class T>
bool samples_contradict_mark(const MatrixView<T>& matrix, const Comm& comm) {
  constexpr Offset samples = 13;
  bool found = false;
  for (Offset sample = 0; sample < samples && !found; ++sample)
    found = contradicts_mark(matrix, entries_of(matrix.pattern) * sample / samples);
  if (is_complex<T> && !found) {
    const auto first = std::ranges::find_if(matrix.values, [](T x) { return std::imag(x) != 0; });
    found = contradicts_mark(matrix, first - matrix.values.begin());
  }
  return comm.any(found);
}

void note_mean(const Mismatch& mismatch, Symmetry symmetry, const Judge& judge) {
  if (mismatch.size <= rounding) return;
  judge.say(Severity::note,
            fmt::format("averaged the two triangles; at worst, {}", describe(mismatch, symmetry)));
}

/// Whether two matrices can be meant. Zeros beside the diagonal leave only one.
template <class T>
bool is_ambiguous(const MatrixView<T>& matrix, Triangles stored, const Comm& comm) {
  return is_one(stored) && has_nonzero(matrix, comm, std::not_equal_to());
}

template <class T>
std::string one_triangle_fault(const MatrixView<T>& matrix, const Judge& judge) {
  const bool in_blocks = triangles_of(matrix.pattern, judge.comm) == Triangles::both;
  return fmt::format("{} holds one triangle{}, and nothing says whether the other is implied",
                     judge.name, in_blocks ? " with whole diagonal blocks" : "");
}

}  // namespace

void Judge::say(Severity severity, std::string_view text) const {
  if (comm.root() && on_message) on_message(severity, fmt::format("{}: {}", name, text));
}

std::string_view option_word(Symmetry symmetry) {
  return symmetry == Symmetry::hermitian ? "hermitian" : "symmetric";
}

template <class T>
std::optional<Matrix<T>> found_lower_triangle(const MatrixView<T>& matrix,
                                              std::optional<Symmetry> stated, const Judge& judge) {
  const Triangles stored =
      stored_triangles<T>({matrix.pattern, matrix.values, Symmetry::general}, judge.comm);
  if (is_ambiguous(matrix, stored, judge.comm)) {
    if (stated == Symmetry::general) return std::nullopt;
    if (stated) return claimed_lower_triangle(marked(matrix, *stated), Claim::option, judge);
    fail(ErrorKind::input,
         "{}. Use --symmetry symmetric{} if it is, or --symmetry general to take the entries as "
         "they stand",
         one_triangle_fault(matrix, judge), is_complex<T> ? " or --symmetry hermitian" : "");
  }
  std::string remark;
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::hermitian}) {
    const MatrixView<T> trial = marked(matrix, symmetry);
    if (trial.symmetry != symmetry || samples_contradict_mark(trial, judge.comm)) continue;
    Folded<T> folded = fold(trial, stored, judge.comm, judge.threads);
    if (folded.strict.size <= judge.noise) return std::move(folded.lower);
    if (folded.strict.size <= nearly && remark.empty()) {
      remark = fmt::format(
          "nearly {0}, but read as general, since {1}; --symmetry {0} averages the triangles and "
          "is faster",
          option_word(symmetry), describe(folded.strict, symmetry));
    }
  }
  if (!remark.empty() && !stated) judge.say(Severity::note, remark);
  return std::nullopt;
}

template <class T>
Matrix<T> claimed_lower_triangle(const MatrixView<T>& matrix, Claim claim, const Judge& judge) {
  const Symmetry symmetry = matrix.symmetry;
  const MatrixView<T> claimed = marked(matrix, symmetry);
  const Triangles stored = claim == Claim::option ? stored_triangles(claimed, judge.comm)
                                                  : triangles_of(matrix.pattern, judge.comm);
  Folded<T> folded = fold(claimed, stored, judge.comm, judge.threads);
  if (claim == Claim::option && folded.mismatch.size > rounding) {
    // Beside a large diagonal, a triangle of zeros nearly agrees with any, and would halve it.
    if (const Triangles sides = nonzero_triangles(claimed, judge.comm); is_one(sides))
      folded = fold(claimed, sides, judge.comm, judge.threads);
  }
  const std::optional<Mismatch> fault = refutation(folded, claim);
  if (fault && claim == Claim::mark) {
    fail(ErrorKind::input, "{} is marked {}, but {}", judge.name,
         symmetry == Symmetry::hermitian ? "Hermitian" : "symmetric", describe(*fault, symmetry));
  }
  if (fault) {
    fail(ErrorKind::input,
         "{} is not {}: {}. Use --symmetry general to take the entries as they stand", judge.name,
         option_word(symmetry), describe(*fault, symmetry));
  }
  remark_on_mean(folded, judge);
  return std::move(folded.lower);
}

template <class T>
void remark_on_mean(const Folded<T>& folded, const Judge& judge) {
  const Symmetry symmetry = folded.lower.symmetry;
  if (folded.strict.size <= nearly) return note_mean(folded.mismatch, symmetry, judge);
  judge.say(Severity::warning,
            fmt::format("taken as {}, although {}; if that is no noise, pass it as general",
                        option_word(symmetry), describe(folded.strict, symmetry)));
}

// A shift of the energies changes the diagonal at will, and an error in H counts against the
// largest couplings. So those are the scale here, and real and imaginary parts are judged together.
template <class T>
Matrix<T> hermitian_lower_triangle(const MatrixView<T>& matrix, const Judge& judge) {
  const Comm& comm = judge.comm;
  const bool complex_symmetric =
      matrix.symmetry == Symmetry::symmetric && !is_real(matrix.values, comm);
  const Matrix<T> both = complex_symmetric ? both_triangles(matrix, comm) : Matrix<T>{};
  const MatrixView<T> given = complex_symmetric ? both.view() : matrix;
  const MatrixView<T> claimed = marked(given, Symmetry::hermitian);
  const Symmetry symmetry = claimed.symmetry;
  const Triangles stored = stored_triangles(claimed, comm);
  if (given.symmetry == Symmetry::general && is_ambiguous(given, stored, comm)) {
    fail(ErrorKind::input, "{}. It must hold both triangles, unless --symmetry {} says so",
         one_triangle_fault(given, judge), option_word(symmetry));
  }
  Folded<T> folded = fold(claimed, stored, comm, judge.threads, RowSize::couplings);
  if (folded.mismatch.size <= nearly) {
    note_mean(folded.mismatch, symmetry, judge);
    return std::move(folded.lower);
  }
  if (complex_symmetric)
    fail(ErrorKind::input, "{} must be Hermitian, but it is complex symmetric", judge.name);
  fail(ErrorKind::input, "{}: {}", judge.name, describe(folded.mismatch, symmetry));
}

template <class T>
std::optional<Matrix<T>> symmetric_half(const MatrixView<T>& a, const Options& options,
                                        std::string_view name, double epsilon) {
  const Comm comm(options.communicator);
  return comm.together([&] {
    validate(a.pattern, name);
    ranges_of(a.pattern, comm);
    if (a.values.size() != a.pattern.rows.size()) validate(a, name);
    return found_lower_triangle(
        a, options.symmetry,
        {name, comm, threads_or_share(options.threads, comm.size()), options.on_message,
         std::min(nearly, rounding * (epsilon / std::numeric_limits<double>::epsilon()))});
  });
}

template <class T>
Matrix<T> lower_triangle(const MatrixView<T>& matrix, const Comm& comm) {
  return claimed_lower_triangle(matrix, Claim::mark, {"the matrix", comm});
}

template <class T>
Matrix<T> both_triangles(const MatrixView<T>& matrix, const Comm& comm) {
  const ColumnRanges ranges = ranges_of(matrix.pattern, comm);
  if (matrix.symmetry == Symmetry::general) {
    return tidy_copy<T>({placed(matrix.pattern, ranges, comm), matrix.values}, Keep::all);
  }
  Matrix<T> whole = lower_triangle(matrix, comm);
  add(whole, T{1}, mirrored(whole.view(), Triangles::lower, ranges, comm));
  whole.symmetry = Symmetry::general;
  return whole;
}

STARINV_INSTANTIATE(found_lower_triangle);
STARINV_INSTANTIATE(claimed_lower_triangle);
STARINV_INSTANTIATE(remark_on_mean);
STARINV_INSTANTIATE(hermitian_lower_triangle);
STARINV_INSTANTIATE(symmetric_half);
STARINV_INSTANTIATE(lower_triangle);
STARINV_INSTANTIATE(both_triangles);

}  // namespace starinv
