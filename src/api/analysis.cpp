#include "api/analysis.hpp"

#include "api/call.hpp"
#include "base/clock.hpp"
#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "invert/invert.hpp"
#include "options/validate.hpp"
#include "runtime/lifetime.hpp"
#include "runtime/placement.hpp"

namespace starinv {
namespace {

/// Replaces the zeros that ask for a default.
Placement settle(Options& options, const Comm& comm) {
  validate_options(options, comm);
  check_runtime_options(options);
  options.grid = choose_grid(options.grid, comm.size());

  Placement placement = place(comm, options.threads, starpu_worker_cap());
  options.threads = comm.max(placement.workers);
  if (options.block_size == 0)
    options.block_size = default_block_size(comm.size(), options.threads);
  return placement;
}

void report_placement(const AnalysisState& state, const Placement& placement) {
  const std::string own = fmt::format("{}\n", placement.description);
  const std::vector<char> lines = state.comm().gather<char>(own);
  for (auto begin = lines.begin(); begin != lines.end();) {
    const auto end = std::find(begin, lines.end(), '\n');
    state.say(Severity::detail, std::string(begin, end));
    begin = end + 1;
  }
  static bool advised = false;
  if (placement.advice.empty() || !state.options().on_message || std::exchange(advised, true))
    return;
  state.say(Severity::note, placement.advice);
}

std::shared_ptr<AnalysisState> analyze(std::span<const PatternView> patterns, Options options,
                                       const Comm& comm) {
  const Stopwatch watch;
  validate_patterns(patterns, comm);
  const Placement placement = settle(options, comm);
  if (comm.root() && options.on_progress) options.on_progress("analysing", 0);
  AnalyzedStructure analyzed =
      analyze_structure(patterns,
                        {options.ordering, options.permutation, options.block_size, options.threads,
                         options.threads * comm.size()},
                        comm);
  options.permutation = {};

  Planner planner(options);
  const auto plan = planner.plan(std::move(analyzed.structure), comm);
  auto state = std::make_shared<AnalysisState>(
      AnalysisState{{comm,
                     {placement.workers, placement.processors, options.scheduler, options.devices,
                      options.timeline},
                     {}},
                    std::move(planner),
                    plan,
                    KnownPatterns(patterns, plan, comm, options.threads),
                    {}});
  // The first factorization most likely has this very pattern.
  if (KnownPattern& first = *state->patterns.analysed()[0]; first.sorted_lower())
    first.map(plan, Addressing::reflected);
  state->statistics = summarize(plan->layout, analyzed);
  state->statistics.seconds = comm.max(watch.seconds());

  report_placement(*state, placement);
  return state;
}

template <class T>
Factorization<T> factorization_of(const std::shared_ptr<AnalysisState>& analysis,
                                  const MatrixView<T>& a) {
  return detail::Access::wrap<Factorization<T>>(public_call(analysis->comm(), [&] {
    require_predicted_memory(*analysis, is_complex<T>, a.symmetry);
    return factorize(analysis, a);
  }));
}

}  // namespace

void validate_patterns(std::span<const PatternView> patterns, const Comm& comm) {
  const Index lists = count(patterns);
  if (lists == 0) fail(ErrorKind::input, "the analysis needs a pattern");
  if (comm.min(lists) != comm.max(lists))
    fail(ErrorKind::input, "the ranks give different numbers of patterns");
  const Index n = patterns[0].n;
  if (comm.min(n) != comm.max(n))
    fail(ErrorKind::input, "the ranks disagree on the order of the matrix");
  if (n < 1) fail(ErrorKind::input, "the matrix is empty");
  for (const PatternView& pattern : patterns) {
    validate(pattern, "the pattern");
    if (pattern.n != n)
      fail(ErrorKind::input, "the patterns differ in order: {} and {}", n, pattern.n);
  }
}

// Larger blocks waste less on packing and gathering, and smaller ones feed and balance more
// workers.
Index default_block_size(int ranks, int threads) { return ranks == 1 && threads <= 4 ? 384 : 256; }

AnalysisStatistics summarize(const Layout& layout, const AnalyzedStructure& analyzed) {
  const Structure& structure = layout.structure();
  Index height = 0;
  for (Index k = 0; k < structure.supernodes(); ++k) height = std::max(height, layout.depth(k) + 1);
  return {structure.n(),
          analyzed.nnz,
          structure.factor_nnz(),
          analyzed.ordering,
          layout.options().block_size,
          structure.supernodes(),
          height,
          count(layout.subtrees()),
          layout.options().grid,
          layout.options().threads,
          structure.factor_flops(),
          structure.invert_flops()};
}

std::recursive_mutex& call_mutex() {
  static std::recursive_mutex mutex;
  return mutex;
}

Analysis::Analysis(const PatternView& pattern, const Options& options)
    : Analysis(std::span(&pattern, 1), options) {}

Analysis::Analysis(std::span<const PatternView> patterns, const Options& options) {
  const Comm comm(options.communicator);
  state_ = public_call(comm, [&] { return analyze(patterns, options, comm); });
}

Factorization<double> Analysis::factorize(const MatrixView<double>& a) const {
  return factorization_of(state_, a);
}

Factorization<Complex> Analysis::factorize(const MatrixView<Complex>& a) const {
  return factorization_of(state_, a);
}

const AnalysisStatistics& Analysis::statistics() const { return state_->statistics; }

std::vector<Supernode> Analysis::tree() const { return describe_tree(state_->plan->layout); }

Prediction Analysis::predict(const Scenario& scenario) const {
  return public_call(state_->comm(), [&] { return starinv::predict(*state_, scenario); });
}

}  // namespace starinv
