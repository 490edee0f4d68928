#include "cli/inputs.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "cli/list_files.hpp"
#include "io/selection.hpp"
#include "sparse/diagonal.hpp"

namespace starinv::cli {
namespace {

/// A misspelt word passes for a path. Only rank 0 need be able to see the file.
void require_file(const Run& run, const FileForWord& file) {
  if (file.path == "-") return;
  const bool absent = run.job.root() &&
                      access(io::selection_in(file.path).file.c_str(), F_OK) != 0 &&
                      errno == ENOENT;
  if (run.job.sum(absent) == 0) return;
  throw Error(ErrorKind::input, fmt::format("{} takes {} or a file, and there is no file '{}'",
                                            file.option, file.words, file.path));
}

Offset diagonal_positions(const Pattern& pattern) {
  Offset found = 0;
  for (Index j = 0; j < pattern.columns(); ++j) {
    found += std::binary_search(pattern.rows.begin() + pattern.column_starts[j],
                                pattern.rows.begin() + pattern.column_starts[j + 1],
                                pattern.first_column + j);
  }
  return found;
}

/// The last block is smaller if the order does not divide A's.
FilePattern diagonal_blocks(const PatternView& a, Offset order, Symmetry symmetry) {
  Pattern blocks{a.n, a.first_column};
  for (Index j = a.first_column; j < a.first_column + a.columns(); ++j) {
    const Offset first = j - j % order;
    for (Offset i = symmetry == Symmetry::general ? first : j; i < first + order && i < a.n; ++i)
      blocks.rows.push_back(static_cast<Index>(i));
    blocks.column_starts.push_back(std::ssize(blocks.rows));
  }
  return {std::move(blocks), symmetry};
}

/// Values of the file's kind, from which shifted() tells the symmetry of A - zS.
Matrix<Complex> stand_in(FilePattern file) {
  Matrix<Complex> matrix{std::move(file.pattern), {}, file.symmetry};
  const Pattern& pattern = matrix.pattern;
  matrix.values.reserve(pattern.rows.size());
  for (Index j = 0; j < pattern.columns(); ++j) {
    for (Offset k = pattern.column_starts[j]; k < pattern.column_starts[j + 1]; ++k)
      matrix.values.emplace_back(1, file.complex && pattern.rows[k] != pattern.first_column + j);
  }
  return matrix;
}

FilePattern read_shifted_pattern(Run& run) {
  const Arguments& arguments = run.arguments;
  const ReadOptions options = read_options(run, arguments.solver.symmetry);
  FilePattern a = read_pattern(arguments.matrix, options);
  if (!arguments.shift && arguments.overlap.empty()) return a;
  const Complex z = arguments.shift.value_or(0);
  bool complex = a.complex || z.imag() != 0;
  Matrix<Complex> overlap;
  if (!arguments.overlap.empty()) {
    FilePattern s =
        read_pattern(arguments.overlap, read_options(run, options.symmetry, a.pattern.n));
    require_order(run, arguments.overlap, s.pattern, a.pattern.n);
    complex = complex || s.complex;
    overlap = stand_in(std::move(s));
  }
  Matrix<Complex> sum =
      shifted(stand_in(std::move(a)).view(), z,
              arguments.overlap.empty() ? std::nullopt : std::optional(overlap.view()),
              options.communicator);
  return {std::move(sum.pattern), sum.symmetry, complex};
}

}  // namespace

ReadOptions read_options(Run& run, std::optional<Symmetry> symmetry, Index order) {
  return {run.job.communicator(), symmetry, run.arguments.solver.threads,
          run.console.message_handler(), order};
}

Options solver_options(Run& run) {
  const Arguments& arguments = run.arguments;
  for (const FileForWord& file : arguments.files_for_words) require_file(run, file);
  Options options = arguments.solver;
  options.symmetry.reset();  // The readers apply it, and A - zS may then have another.
  options.communicator = run.job.communicator();
  options.timeline = !arguments.timeline.empty();
  options.on_message = run.console.message_handler();
  options.on_progress = run.console.progress_handler();
  if (!arguments.ordering_file.empty()) {
    options.ordering = Ordering::given;
    options.permutation = read_permutation(arguments.ordering_file, read_options(run));
  }
  if (!arguments.priority_file.empty()) {
    options.priority = Priority::custom;
    options.priority_function = read_priorities(run, arguments.priority_file);
  }
  if (!arguments.factor_priority_file.empty()) {
    options.factor_priority = Priority::custom;
    options.factor_priority_function = read_priorities(run, arguments.factor_priority_file);
  }
  if (!arguments.mapping_file.empty()) {
    options.mapping = Mapping::custom;
    options.mapping_function = read_mapping(run, arguments.mapping_file);
  }
  return options;
}

void require_order(const Run& run, const std::string& path, const Pattern& pattern, Index n) {
  if (pattern.n == n) return;
  throw Error(ErrorKind::input, fmt::format("{} has order {}, but {} has order {}", path, pattern.n,
                                            run.arguments.matrix, n));
}

const Pattern& pattern_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& typed) -> const Pattern& { return typed.pattern; }, matrix);
}

Matrix<Complex> as_complex(AnyMatrix matrix) {
  if (const auto* real = std::get_if<Matrix<double>>(&matrix)) return to_complex(*real);
  return std::get<Matrix<Complex>>(std::move(matrix));
}

std::variant<WithOverlap<double>, WithOverlap<Complex>> read_with_overlap(Run& run, Complex shift) {
  const Arguments& arguments = run.arguments;
  const ReadOptions options = read_options(run, arguments.solver.symmetry);
  AnyMatrix a = read_matrix(arguments.matrix, options);
  std::optional<AnyMatrix> s;
  if (!arguments.overlap.empty()) {
    s = read_matrix(arguments.overlap, read_options(run, options.symmetry, pattern_of(a).n));
    require_order(run, arguments.overlap, pattern_of(*s), pattern_of(a).n);
  }
  using Real = Matrix<double>;
  const bool complex = shift.imag() != 0;
  if (!complex && std::holds_alternative<Real>(a) && (!s || std::holds_alternative<Real>(*s))) {
    return WithOverlap<double>{std::get<Real>(std::move(a)),
                               s ? std::optional(std::get<Real>(std::move(*s))) : std::nullopt};
  }
  return WithOverlap<Complex>{as_complex(std::move(a)),
                              s ? std::optional(as_complex(std::move(*s))) : std::nullopt};
}

Shape shape_of(const Run& run, const Pattern& pattern, Symmetry symmetry) {
  const Offset stored = run.job.sum(std::ssize(pattern.rows));
  const Offset diagonal = run.job.sum(diagonal_positions(pattern));
  return {pattern.n, symmetry == Symmetry::general ? stored : 2 * stored - diagonal,
          diagonal == pattern.n, symmetry};
}

std::optional<FilePattern> read_positions(Run& run, const PatternView& a, Symmetry of_result) {
  if (run.arguments.blocks > 0) return diagonal_blocks(a, run.arguments.blocks, of_result);
  const std::string& path = run.arguments.entries_file;
  if (path.empty()) return std::nullopt;
  const bool general = of_result == Symmetry::general;
  FilePattern file = read_pattern(
      path, read_options(run, general ? std::optional(Symmetry::general) : std::nullopt, a.n));
  require_order(run, path, file.pattern, a.n);
  if (file.symmetry != Symmetry::general) file.symmetry = of_result;
  return file;
}

Pattern named_positions(const Run& run, const Pattern& a, Symmetry of_result) {
  if (run.arguments.entries == Entries::factor)
    throw Error(ErrorKind::input, "--entries factor goes with neither --shifts nor --sandwich");
  if (run.arguments.entries == Entries::diagonal) return diagonal_pattern(a);
  return symmetric_pattern(a, of_result, run.job.communicator());
}

Problem read_problem(Run& run) {
  FilePattern a = read_shifted_pattern(run);
  Problem problem{.shape = shape_of(run, a.pattern, a.symmetry), .complex = a.complex};
  problem.patterns.push_back(std::move(a.pattern));
  if (const int order = run.arguments.blocks; order > 0)
    problem.patterns.push_back(diagonal_blocks(problem.patterns[0], order, a.symmetry).pattern);
  for (const std::string& path : {run.arguments.entries_file, run.arguments.trace_with}) {
    if (path.empty()) continue;
    problem.patterns.push_back(
        read_pattern(path, read_options(run, std::nullopt, problem.shape.n)).pattern);
    require_order(run, path, problem.patterns.back(), problem.shape.n);
  }
  return problem;
}

}  // namespace starinv::cli
