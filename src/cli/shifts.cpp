// starinv invert --shifts
#include <algorithm>

#include "cli/commands.hpp"
#include "cli/inputs.hpp"
#include "starinv/selection.hpp"

namespace starinv::cli {
namespace {

template <class T>
T as(Complex z) {
  if constexpr (std::is_same_v<T, Complex>) {
    return z;
  } else {
    return z.real();
  }
}

/// `widest` has the largest imaginary part, so all other matrices have the symmetry that it gives.
template <class T>
void invert_all(Run& run, const WithOverlap<T>& pair, std::span<const Complex> shifts,
                Complex widest, OutputFile* output) {
  Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  const auto count = static_cast<Index>(shifts.size());
  Matrix<T> model = minus_shift(run, pair, as<T>(widest));
  model.values = {};
  options.symmetry = model.symmetry;
  options.uses = std::max(options.uses, count);
  std::optional<FilePattern> asked = run.timed(
      "read", "reading", [&] { return read_positions(run, model.pattern, model.symmetry); });
  std::vector<PatternView> patterns{model.pattern};
  if (asked) patterns.push_back(asked->pattern);
  const Pattern positions =
      asked ? asked->pattern : named_positions(run, model.pattern, model.symmetry);
  const Analysis analysis =
      run.timed("analyze", "analysing", [&] { return Analysis(patterns, options); });

  const std::size_t own = positions.rows.size();
  std::vector<T> values(own * count);
  double row_error = 0;
  const auto take = [&](Index k, const SelectedInverse<T>& inverse) {
    inverse.entries(positions, std::span(values).subspan(k * own, own));
    row_error = std::max(row_error, inverse.check().row_error);
    if (k == 0) run.report = report_of(inverse, WithSchedule::no);
  };
  run.timed("shifts", "inverting", [&] {
    for_each_inverse<T>(
        analysis, count, [&](Index k) { return minus_shift(run, pair, as<T>(shifts[k])); }, take);
  });
  run.report.set("shift", shifts[0]);
  run.report.set("shifts", Offset{count});
  run.report.set("row_error", row_error);
  write_result(run, output, std::ssize(values), [&] { write_array<T>(*output, values, count); });
}

}  // namespace

void invert_shifts(Run& run) {
  OutputFile* output = run.outputs.open(run.arguments.output);
  const std::vector<Complex> shifts = read_shifts(run.arguments.shifts, read_options(run));
  const Complex widest = std::ranges::max(shifts, {}, [](Complex z) { return std::abs(z.imag()); });
  std::visit([&](const auto& pair) { invert_all(run, pair, shifts, widest, output); },
             run.timed("read", "reading", [&] { return read_with_overlap(run, widest); }));
}

}  // namespace starinv::cli
