#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "factor/pivoting.hpp"
#include "factor/steps.hpp"
#include "runtime/topology.hpp"

namespace starinv {
namespace {

constexpr int most_attempts = 40;

constexpr double weak_diagonal = 1e-3;

/// A multiplier costs the inverse about its square in accuracy. Every repeat delays all large ones,
/// but among many pivots it meets new ones by chance, so the limit for another repeat rises.
/// In H - zS they stay below about 1 / Im z: its higher start leaves ordinary poles alone.
template <class T>
PivotLimits limits_for(const Input<T>& input, int attempt) {
  PivotLimits limits;
  const double start = is_complex<T> && !input.hermitian() ? 1e3 : limits.large;
  limits.unstable =
      std::min(limits.dropped, std::max(start, limits.large * std::pow(3.0, attempt - 1)));
  return limits;
}

template <class T>
void load_scaled(FactorState<T>& state) {
  const Input<T>& input = *state.input;
  const EntryMap& map = input.known->map(state.plan, Addressing::reflected);
  const std::vector<double>& scale = input.scaling.rows;
  const Confinement first_touch(state.analysis->machine.settings.processors);
  state.allocate();
  map.write(
      input.pattern(), state.analysis->threads(),
      [&](Offset e, Index i, Index j) {
        return conjugate_if(input.hermitian() && map.reflected(e), input.values[e]) * scale[i] *
               scale[j];
      },
      [storage = state.storage.data()](Offset offset, T value) { storage[offset] = value; });
}

template <class T>
bool is_definite(const FactorState<T>& state) {
  const std::optional<Inertia> inertia = determinant_of(state).inertia;
  return inertia && (inertia->positive == 0 || inertia->negative == 0);
}

/// Returns this rank's verdicts on the columns.
template <class T>
std::vector<std::uint8_t> attempt(FactorState<T>& state, PivotLimits limits) {
  AnalysisState& analysis = *state.analysis;
  const Structure& structure = state.plan->structure();
  load_scaled(state);
  std::vector<std::uint8_t> verdicts(structure.n(), 0);
  Problem problem = state.problem();
  problem.stability = {limits, verdicts.data()};
  static_cast<RunStatistics&>(state.factor_statistics) = run_tasks(
      analysis.machine, {&problem, 1},
      [&](std::span<const Graph> graphs) { submit_factorization(graphs, analysis.options().tree); },
      analysis.progress("factorizing", structure.factor_flops()));
  return verdicts;
}

}  // namespace

template <class T>
void factor_by_ldlt(FactorState<T>& state) {
  AnalysisState& analysis = *state.analysis;
  const Comm& comm = state.comm();

  SymmetricScaling scaling = scale_symmetrically(state.input->view(), comm, analysis.threads());
  std::vector<Delay> delays =
      pair_weak_rows(state.input->view(), scaling, weak_diagonal, state.plan->structure(), comm);
  state.input->scaling = {std::move(scaling.factors), {}};
  scaling = {};

  FactorStatistics& statistics = state.factor_statistics;
  DelayPolicy policy;
  for (statistics.attempts = 1; statistics.attempts <= most_attempts; ++statistics.attempts) {
    if (!delays.empty()) {
      statistics.delayed_columns += count(delays);
      state.plan = analysis.planner.plan(delay_columns(state.plan->structure(), delays), comm);
      analysis.say(Severity::detail,
                   fmt::format("pivoting moves {} columns up the tree", delays.size()));
    }
    const std::vector<std::uint8_t> verdicts =
        attempt(state, limits_for(*state.input, statistics.attempts));
    delays = policy.review(
        state.plan->structure(), verdicts, [&] { return is_definite(state); }, comm);
    if (delays.empty()) return;
  }
  fail(ErrorKind::numerical,
       "no stable pivot order was found in {} attempts; the matrix may be singular", most_attempts);
}

template void factor_by_ldlt(FactorState<double>&);
template void factor_by_ldlt(FactorState<Complex>&);

}  // namespace starinv
