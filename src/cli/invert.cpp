// starinv invert
#include <fmt/format.h>
#include <malloc.h>

#include "cli/commands.hpp"
#include "cli/inputs.hpp"
#include "cli/timeline.hpp"
#include "sparse/diagonal.hpp"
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

Symmetry symmetry_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& typed) { return typed.symmetry; }, matrix);
}

/// malloc keeps the temporaries of reading, shifting, ordering and sending, and the library's large
/// arrays take pages of their own.
void release_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

/// Returns use(operand), with the operand made complex if the scalars T are.
template <class T, class Use>
auto with_operand(AnyMatrix operand, Use use) {
  if constexpr (std::is_same_v<T, Complex>) {
    return use(as_complex(std::move(operand)));
  } else {
    return std::visit(use, operand);
  }
}

class Inversion {
 public:
  Inversion(Run& run, AnyMatrix a)
      : run_(run), a_(std::move(a)), shape_(shape_of(run, pattern_of(a_), symmetry_of(a_))) {
    const Arguments& arguments = run.arguments;
    if (!arguments.constraints.empty()) {
      constraints_ = read_rows(arguments.constraints, read_options(run, std::nullopt, shape_.n));
      if (const Index columns = pattern_of(constraints_).n; columns != shape_.n) {
        throw Error(ErrorKind::input,
                    fmt::format("{} has {} columns, but {} has order {}", arguments.constraints,
                                columns, arguments.matrix, shape_.n));
      }
    }
    middle_ = operand_in(arguments.sandwich);
    positions_ = read_positions(run_, pattern_of(a_), of_result());
    b_ = operand_in(arguments.trace_with);
    release_freed_memory();
  }

  /// The entries that were asked for. Everything else is freed on return.
  AnyMatrix compute(const Options& options) && {
    const Analysis analysis = run_.timed("analyze", "analysing", [&] {
      Analysis made(pattern_of(a_), options, request());
      release_freed_memory();
      return made;
    });
    AnyFactorization factor = run_.timed("factor", "factorizing", [&]() -> AnyFactorization {
      if (const auto* real = std::get_if<Matrix<double>>(&a_)) return analysis.factorize_any(*real);
      return analysis.factorize(std::get<Matrix<Complex>>(a_));
    });
    if (!result_has_shape_of_a()) std::visit([](auto& a) { a.values = decltype(a.values)(); }, a_);
    if (run_.job.size() > 1) release_freed_memory();
    return std::visit([&](auto& typed) { return middle_ ? sandwich(typed) : inverse(typed); },
                      factor);
  }

 private:
  std::optional<AnyMatrix> operand_in(const std::string& path) {
    if (path.empty()) return std::nullopt;
    AnyMatrix operand =
        read_operand(path, read_options(run_, run_.arguments.solver.symmetry, shape_.n));
    require_order(run_, path, pattern_of(operand), shape_.n);
    return operand;
  }

  Request request() const {
    Request request;
    if (positions_) request.positions.push_back(positions_->pattern);
    if (b_) request.positions.push_back(pattern_of(*b_));
    if (middle_) request.positions.push_back(pattern_of(*middle_));
    const auto constrain = [&]<class T>(const Matrix<T>& c) {
      request.constraints = RowsView<T>{c.pattern.column_starts, c.pattern.rows, c.values};
    };
    std::visit(constrain, constraints_);
    return request;
  }

  template <class T>
  AnyMatrix inverse(Factorization<T>& factor) {
    const bool diagonal = !positions_ && run_.arguments.entries == Entries::diagonal;
    if ((positions_ || diagonal) && !b_) {
      if (diagonal) positions_ = {diagonal_pattern(pattern_of(a_)), of_result()};
      std::vector<T> values = run_.timed("extract", "inverting", [&] {
        return diagonal ? inverse_diagonal(factor) : inverse_entries(factor, positions_->pattern);
      });
      report(report_of_answer(factor, schedule()), factor, factor.answer_statistics());
      // The inversion and its check have figures of their own.
      for (const char* key : {"seconds/invert", "seconds/check"}) {
        if (run_.report.find(key) != nullptr) run_.phases["extract"] -= run_.figure<double>(key);
      }
      return Matrix<T>{std::move(positions_->pattern), std::move(values), positions_->symmetry};
    }
    const SelectedInverse<T> inverse = factor.invert();
    report(report_of(inverse, schedule()), factor, inverse.statistics());
    run_.phases["extract"] = run_.figure<double>("seconds/extract");
    return run_.timed("extract", "extracting", [&] {
      const auto trace = [&](const auto& b) -> Complex { return inverse.trace_with(b.view()); };
      if (b_) run_.report.set("trace_with", with_operand<T>(std::move(*b_), trace));
      return selection(inverse);
    });
  }

  template <class T>
  AnyMatrix sandwich(const Factorization<T>& factor) {
    FilePattern at =
        positions_ ? std::move(*positions_)
                   : FilePattern{named_positions(run_, pattern_of(a_), of_result()), of_result()};
    return with_operand<T>(std::move(*middle_), [&]<class U>(const Matrix<U>& b) -> AnyMatrix {
      auto found = run_.timed("sandwich", "inverting", [&] {
        return selected_sandwiches<T, U>(factor, {b.view()}, at.pattern);
      });
      run_.report = report_of_answer(factor, schedule());
      return Matrix<U>{std::move(at.pattern), std::move(found[0]), at.symmetry};
    });
  }

  WithSchedule schedule() const {
    return run_.arguments.report.empty() ? WithSchedule::no : WithSchedule::yes;
  }

  template <class T>
  void report(Report figures, const Factorization<T>& factor, const RunStatistics& inversion) {
    run_.report = std::move(figures);
    write_timeline(run_, factor.statistics(), inversion);
  }

  /// A real symmetric matrix is Hermitian too, and so keeps that symmetry beside complex ones.
  Symmetry of_result() const {
    const auto is_complex = [](const AnyMatrix& any) { return any.index() == 1; };
    const AnyMatrix& model = middle_ ? *middle_ : a_;
    const Symmetry symmetry = symmetry_of(model);
    if (symmetry != Symmetry::symmetric) return symmetry;
    if (is_complex(model))
      return middle_ || is_complex(constraints_) ? Symmetry::general : symmetry;
    return is_complex(a_) || is_complex(constraints_) ? Symmetry::hermitian : symmetry;
  }

  /// Then it can take the place of A's values.
  bool result_has_shape_of_a() const {
    return !positions_ && !middle_ && run_.arguments.entries == Entries::pattern &&
           shape_.symmetry != Symmetry::general && shape_.full_diagonal &&
           constraints_.index() == 0;
  }

  template <class T>
  AnyMatrix selection(const SelectedInverse<T>& inverse) {
    if (result_has_shape_of_a()) {
      auto& a = std::get<Matrix<T>>(a_);
      inverse.entries(a.pattern, a.values);
      return std::move(a_);
    }
    const auto at = [&](Pattern pattern, Symmetry symmetry) {
      std::vector<T> values = inverse.entries(pattern);
      return Matrix<T>{std::move(pattern), std::move(values), symmetry};
    };
    if (positions_) return at(std::move(positions_->pattern), positions_->symmetry);
    if (run_.arguments.entries == Entries::factor) return inverse.factor_entries();
    if (run_.arguments.entries == Entries::diagonal)
      return Matrix<T>{diagonal_pattern(pattern_of(a_)), inverse.diagonal(), of_result()};
    return at(named_positions(run_, pattern_of(a_), of_result()), of_result());
  }

  Run& run_;
  AnyMatrix a_;
  Shape shape_;
  AnyMatrix constraints_;            ///< As read_rows() gives them.
  std::optional<AnyMatrix> middle_;  ///< Of a sandwich.
  std::optional<FilePattern> positions_;
  std::optional<AnyMatrix> b_;
};

}  // namespace

void invert(Run& run) {
  if (!run.arguments.shifts.empty()) return invert_shifts(run);
  OutputFile* output = run.outputs.open(run.arguments.output);
  const Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  const AnyMatrix result =
      run.timed("read", "reading", [&] { return Inversion(run, read_shifted(run)); })
          .compute(options);
  std::visit([&](const auto& typed) { write_result(run, output, typed); }, result);
}

}  // namespace starinv::cli
