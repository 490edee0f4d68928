// starinv invert
#include <malloc.h>

#include "cli/border.hpp"
#include "cli/commands.hpp"
#include "cli/inputs.hpp"
#include "cli/timeline.hpp"
#include "sparse/diagonal.hpp"
#include "starinv/constraints.hpp"
#include "starinv/sandwich.hpp"
#include "starinv/selection.hpp"

namespace starinv::cli {
namespace {

/// A - zS, real if all three are.
AnyMatrix read_shifted(Run& run) {
  const Arguments& arguments = run.arguments;
  if (!arguments.shift && arguments.overlap.empty())
    return read_matrix(arguments.matrix, read_options(run, arguments.solver.symmetry));
  if (!arguments.shift)
    run.console.say(Severity::warning, "without --shift, --overlap adds only its positions");
  const Complex z = arguments.shift.value_or(0);
  const auto pair = read_with_overlap(run, z);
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

/// malloc keeps the temporaries of reading, shifting, ordering and sending, and the library's large
/// arrays take pages of their own.
void release_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

/// A, and the matrices that must have its field.
template <class T>
struct Operands {
  Matrix<T> a;
  std::optional<Matrix<T>> constraints;  ///< As read_rows() gives them.
  std::optional<Matrix<T>> middle;       ///< Of a sandwich.
};

std::variant<Operands<double>, Operands<Complex>> read_operands(Run& run) {
  const Arguments& arguments = run.arguments;
  AnyMatrix a = read_shifted(run);
  const Index n = pattern_of(a).n;
  std::optional<AnyMatrix> constraints;
  std::optional<AnyMatrix> middle;
  if (!arguments.constraints.empty()) {
    constraints = read_rows(arguments.constraints, read_options(run));
    if (pattern_of(*constraints).n != n) {
      throw Error(ErrorKind::input,
                  arguments.constraints + " has " + std::to_string(pattern_of(*constraints).n) +
                      " columns, but " + arguments.matrix + " has order " + std::to_string(n));
    }
  }
  if (!arguments.sandwich.empty()) {
    middle = read_matrix(arguments.sandwich, read_options(run));
    require_order(run, arguments.sandwich, pattern_of(*middle), n);
  }
  const auto all_as = [&](auto convert) {
    const auto given = [&](std::optional<AnyMatrix>& any) {
      return any ? std::optional(convert(std::move(*any))) : std::nullopt;
    };
    using T = typename decltype(convert(a).values)::value_type;
    return Operands<T>{convert(std::move(a)), given(constraints), given(middle)};
  };
  using Real = Matrix<double>;
  const auto real = [](const std::optional<AnyMatrix>& any) {
    return !any || std::holds_alternative<Real>(*any);
  };
  if (std::holds_alternative<Real>(a) && real(constraints) && real(middle))
    return all_as([](AnyMatrix any) { return std::get<Real>(std::move(any)); });
  return all_as([](AnyMatrix any) {
    if (Real* given = std::get_if<Real>(&any); given && given->symmetry == Symmetry::symmetric)
      given->symmetry = Symmetry::hermitian;
    return as_complex(std::move(any));
  });
}

template <class T>
class Inversion {
 public:
  Inversion(Run& run, Operands<T> operands, Options options)
      : run_(run),
        a_(std::move(operands.a)),
        middle_(std::move(operands.middle)),
        shape_(shape_of(run, a_.pattern, a_.symmetry)),
        options_(std::move(options)) {
    run_.timed("read", "reading", [&] {
      if (operands.constraints) add_border(*operands.constraints);
      read_requests();
      release_freed_memory();
    });
  }

  /// The entries that were asked for. Everything else is freed on return.
  Matrix<T> compute() && {
    const Analysis analysis = run_.timed("analyze", "analysing", [&] {
      Analysis made(patterns(), options_);
      release_freed_memory();
      return made;
    });
    Matrix<T> result = middle_ ? sandwich(analysis) : inverse(analysis);
    return result.pattern.n == shape_.n ? std::move(result) : leading_block(result, shape_.n);
  }

 private:
  Matrix<T> inverse(const Analysis& analysis) {
    Factorization<T> factor =
        run_.timed("factor", "factorizing", [&] { return analysis.factorize(a_.view()); });
    if (!result_has_shape_of_a()) a_.values = std::vector<T>();
    if (run_.job.size() > 1) release_freed_memory();
    if (asks_for_few()) {
      run_.report = report_of(factor);
      std::vector<T> values = run_.timed(
          "extract", "inverting", [&] { return inverse_entries(factor, positions_->pattern); });
      return {std::move(positions_->pattern), std::move(values), positions_->symmetry};
    }

    const SelectedInverse<T> inverse = factor.invert();
    report(inverse);
    write_timeline(run_, factor.statistics(), inverse.statistics());

    run_.phases["extract"] = run_.figure<double>("seconds/extract");
    return run_.timed("extract", "extracting", [&] {
      if (b_) run_.report.set("trace_with", trace_with(inverse, std::move(*b_)));
      return selection(inverse);
    });
  }

  Matrix<T> sandwich(const Analysis& analysis) {
    FilePattern at = positions_
                         ? std::move(*positions_)
                         : FilePattern{named_positions(run_, a_.pattern, of_result()), of_result()};
    Sandwich<T> found = run_.timed("sandwich", "factorizing", [&] {
      return selected_sandwich(analysis, a_.view(), middle_->view(), at.pattern);
    });
    report(found.inverse);
    return {std::move(at.pattern), std::move(found.entries), at.symmetry};
  }

  void report(const SelectedInverse<T>& inverse) {
    const bool reported = !run_.arguments.report.empty();
    run_.report = report_of(inverse, reported ? WithSchedule::yes : WithSchedule::no);
  }

  /// The report and the timeline are those of a whole inversion.
  bool asks_for_few() const {
    const Arguments& arguments = run_.arguments;
    return positions_ && !b_ && arguments.report.empty() && arguments.timeline.empty() &&
           run_.job.sum(std::ssize(positions_->pattern.rows)) < shape_.n / 4;
  }

  Symmetry of_result() const {
    if (!middle_) return a_.symmetry;
    const bool hermitian = std::is_same_v<T, double> || middle_->symmetry == Symmetry::hermitian;
    return hermitian ? middle_->symmetry : Symmetry::general;
  }

  /// Then it can take the place of A's values.
  bool result_has_shape_of_a() const {
    return !positions_ && run_.arguments.entries == Entries::pattern &&
           a_.symmetry != Symmetry::general && shape_.full_diagonal && a_.pattern.n == shape_.n;
  }

  void add_border(const Matrix<T>& rows) {
    a_ =
        bordered(a_.view(), {rows.pattern.column_starts, rows.pattern.rows, rows.values}, options_);
    options_.multipliers = a_.pattern.n - shape_.n;
    for (Index row = shape_.n; !options_.permutation.empty() && row < a_.pattern.n; ++row)
      options_.permutation.push_back(row);
  }

  void read_requests() {
    const PatternView own = a_.pattern;
    const Index columns = std::min(own.columns(), shape_.n - own.first_column);
    positions_ = read_positions(
        run_, {shape_.n, own.first_column, own.column_starts.first(columns + 1), {}}, of_result());
    if (positions_) extend(positions_->pattern, own.n, run_.job);
    if (middle_) extend(middle_->pattern, own.n, run_.job);
    const std::string& path = run_.arguments.trace_with;
    if (path.empty()) return;
    b_ = read_matrix(path, read_options(run_));
    require_order(run_, path, pattern_of(*b_), shape_.n);
    std::visit([&](auto& b) { extend(b.pattern, own.n, run_.job); }, *b_);
  }

  std::vector<PatternView> patterns() const {
    std::vector<PatternView> all{a_.pattern};
    if (positions_) all.push_back(positions_->pattern);
    if (b_) all.push_back(pattern_of(*b_));
    if (middle_) all.push_back(middle_->pattern);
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
  std::optional<Matrix<T>> middle_;
  Shape shape_;  ///< Without a border.
  Options options_;
  std::optional<FilePattern> positions_;
  std::optional<AnyMatrix> b_;
};

}  // namespace

void invert(Run& run) {
  if (!run.arguments.shifts.empty()) return invert_shifts(run);
  OutputFile* output = run.outputs.open(run.arguments.output);
  const Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  const auto compute = [&](auto operands) {
    write_result(run, output, Inversion(run, std::move(operands), options).compute());
  };
  std::visit(compute, run.timed("read", "reading", [&] { return read_operands(run); }));
}

}  // namespace starinv::cli
