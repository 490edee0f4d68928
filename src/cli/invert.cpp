// starinv invert
#include <malloc.h>

#include "cli/commands.hpp"
#include "cli/inputs.hpp"
#include "cli/timeline.hpp"
#include "sparse/diagonal.hpp"

namespace starinv::cli {
namespace {

template <class T>
Matrix<T> minus_shift(const Run& run, const WithOverlap<T>& pair, T z) {
  return shifted(pair.a.view(), z, pair.s ? std::optional(pair.s->view()) : std::nullopt,
                 run.job.communicator());
}

/// A - zS, real if all three are.
AnyMatrix read_shifted(Run& run) {
  const Arguments& arguments = run.arguments;
  if (!arguments.shift && arguments.overlap.empty())
    return read_matrix(arguments.matrix, read_options(run, arguments.solver.symmetry));
  if (!arguments.shift)
    run.console.say(Severity::warning, "without --shift, --overlap adds only its positions");
  const Complex z = arguments.shift.value_or(0);
  const auto pair = read_with_overlap(run);
  if (const auto* real = std::get_if<WithOverlap<double>>(&pair))
    return minus_shift(run, *real, z.real());
  return minus_shift(run, std::get<WithOverlap<Complex>>(pair), z);
}

Complex trace_with(const SelectedInverse<Complex>& inverse, AnyMatrix b) {
  return inverse.trace_with(as_complex(std::move(b)));
}

/// A complex B is taken in two real parts, which spares a real A complex arithmetic.
Complex trace_with(const SelectedInverse<double>& inverse, AnyMatrix any) {
  if (const auto* real = std::get_if<Matrix<double>>(&any)) return inverse.trace_with(*real);
  const auto& b = std::get<Matrix<Complex>>(any);
  std::vector<double> re;
  std::vector<double> im;
  for (const Complex value : b.values) {
    re.push_back(value.real());
    im.push_back(value.imag());
  }
  const auto with = [&](const std::vector<double>& values, Symmetry symmetry) {
    return inverse.trace_with({b.pattern, values, symmetry});
  };
  if (b.symmetry != Symmetry::hermitian) return {with(re, b.symmetry), with(im, b.symmetry)};
  // With L the stored triangle of Im B, Im B = L - Lᵀ = 2L - (L + Lᵀ).
  return {with(re, Symmetry::symmetric),
          2 * with(im, Symmetry::general) - with(im, Symmetry::symmetric)};
}

/// malloc keeps the temporaries of reading, shifting and ordering, and the library's large arrays
/// take pages of their own.
void release_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

template <class T>
class Inversion {
 public:
  Inversion(Run& run, Matrix<T> a)
      : run_(run), a_(std::move(a)), shape_(shape_of(run, a_.pattern, a_.symmetry)) {
    run_.timed("read", "reading", [&] {
      read_requests();
      release_freed_memory();
    });
  }

  /// The entries that were asked for. Everything else is freed on return.
  Matrix<T> compute(const Options& options) && {
    const Analysis analysis = run_.timed("analyze", "analysing", [&] {
      Analysis made(patterns(), options);
      release_freed_memory();
      return made;
    });
    Factorization<T> factor =
        run_.timed("factor", "factorizing", [&] { return analysis.factorize(a_.view()); });
    if (!result_has_shape_of_a()) a_.values = std::vector<T>();

    const SelectedInverse<T> inverse = factor.invert();
    const bool reported = !run_.arguments.report.empty();
    run_.report = report_of(inverse, reported ? WithSchedule::yes : WithSchedule::no);
    write_timeline(run_, factor.statistics(), inverse.statistics());

    run_.phases["extract"] = run_.figure<double>("seconds/extract");
    return run_.timed("extract", "extracting", [&] {
      if (b_) run_.report.set("trace_with", trace_with(inverse, std::move(*b_)));
      return selection(inverse);
    });
  }

 private:
  /// Then it can take the place of A's values.
  bool result_has_shape_of_a() const {
    return !positions_ && run_.arguments.entries == Entries::pattern &&
           a_.symmetry != Symmetry::general && shape_.full_diagonal;
  }

  void read_requests() {
    positions_ = read_positions(run_, shape_);
    const std::string& path = run_.arguments.trace_with;
    if (path.empty()) return;
    b_ = read_matrix(path, read_options(run_));
    require_order(run_, path, pattern_of(*b_), shape_.n);
  }

  std::vector<PatternView> patterns() const {
    std::vector<PatternView> all{a_.pattern};
    if (positions_) all.push_back(positions_->pattern);
    if (b_) all.push_back(pattern_of(*b_));
    return all;
  }

  Matrix<T> selection(const SelectedInverse<T>& inverse) {
    if (result_has_shape_of_a()) {
      inverse.entries(a_.pattern, a_.values);
      return std::move(a_);
    }
    const auto at = [&](Pattern pattern, Symmetry symmetry) {
      std::vector<T> values = inverse.entries(pattern);
      return Matrix<T>{std::move(pattern), std::move(values), symmetry};
    };
    if (positions_) return at(std::move(positions_->pattern), positions_->symmetry);
    if (run_.arguments.entries == Entries::factor) return inverse.factor_entries();
    if (run_.arguments.entries == Entries::diagonal)
      return {diagonal_pattern(a_.pattern), inverse.diagonal(), a_.symmetry};

    return at(symmetric_pattern(a_.pattern, a_.symmetry, run_.job.communicator()), a_.symmetry);
  }

  Run& run_;
  Matrix<T> a_;
  Shape shape_;
  std::optional<FilePattern> positions_;
  std::optional<AnyMatrix> b_;
};

template <class T>
void invert_matrix(Run& run, Matrix<T> a, const Options& options, OutputFile* output) {
  write_result(run, output, Inversion<T>(run, std::move(a)).compute(options));
}

}  // namespace

void invert(Run& run) {
  OutputFile* output = run.outputs.open(run.arguments.output);
  const Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  std::visit([&](auto a) { invert_matrix(run, std::move(a), options, output); },
             run.timed("read", "reading", [&] { return read_shifted(run); }));
}

}  // namespace starinv::cli
