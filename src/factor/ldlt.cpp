#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "factor/null_vector.hpp"
#include "factor/pivoting.hpp"
#include "factor/steps.hpp"
#include "runtime/node/topology.hpp"
#include "runtime/starpu/task_runner.hpp"

namespace starinv {
namespace {

constexpr int most_attempts = 40;

constexpr double weak_diagonal(Purpose purpose) {
  return purpose == Purpose::inertia ? 1e-6 : 1e-3;
}

/// A multiplier costs the inverse about its square in accuracy. Every repeat delays all large ones,
/// but among many pivots it meets new ones by chance, so the limit for another repeat rises.
/// In H - zS they stay below about 1 / Im z: its higher start leaves ordinary poles alone.
template <class T>
PivotLimits limits_for(const Input<T>& input, Purpose purpose, int attempt) {
  PivotLimits limits;
  if (purpose == Purpose::inertia) return {.unstable = limits.dropped};
  if (purpose == Purpose::strict_inverse) {
    constexpr double strict = 4;  // Just above Bunch-Kaufman's own bound, 2.8.
    return {
        .large = strict, .unstable = strict * std::pow(1.4, attempt - 1), .always_exchange = true};
  }
  const double start = is_complex<T> && !input.hermitian() ? 1e3 : limits.large;
  limits.unstable =
      std::min(limits.dropped, std::max(start, limits.large * std::pow(3.0, attempt - 1)));
  return limits;
}

template <class T>
void load_scaled(FactorState<T>& state) {
  const Input<T>& input = *state.input;
  const EntryMap& map = input.known->map(state.plan, Addressing::reflected);
  const Confinement first_touch(state.analysis->machine.settings.processors);
  state.allocate_zeroed();
  map.write(input.pattern(), state.analysis->threads(), state.storage.data(),
            [values = input.values.data(), scale = input.scaling.rows.data(),
             hermitian = input.hermitian()](const MappedEntry& entry) {
              return conjugate_if(hermitian && entry.reflected, values[entry.number]) *
                     scale[entry.row] * scale[entry.column];
            });
}

/// A matrix that has no stable factor yet.
template <class T>
struct Pending {
  FactorState<T>* state;
  std::vector<Delay> delays;  ///< For the next attempt.
  DelayPolicy policy;
  std::vector<std::uint8_t> verdicts;  ///< This rank's, on the columns of the last attempt.
};

template <class T>
Pending<T> scale_and_pair(FactorState<T>& state, Purpose purpose, ScalingStart start) {
  if (purpose == Purpose::strict_inverse)
    return {&state};  // The first factorization has done both.
  state.plan = state.analysis->plan;
  state.statistics = {};
  const MatrixView<T> a = state.input->view();
  SymmetricScaling scaling = scale_symmetrically(a, state.comm(), state.analysis->threads(), start);
  Pending<T> pending{&state, pair_weak_rows(a, scaling, weak_diagonal(purpose),
                                            state.plan->structure(), state.comm())};
  state.input->scaling = {std::move(scaling.factors), {}, scaling.by_diagonal};
  return pending;
}

template <class T>
Problem prepare(Pending<T>& pending, Purpose purpose, int attempt) {
  FactorState<T>& state = *pending.state;
  AnalysisState& analysis = *state.analysis;
  state.statistics.attempts = attempt;
  if (!pending.delays.empty()) {
    state.statistics.delayed_columns += count(pending.delays);
    state.plan =
        analysis.planner.plan(delay_columns(state.plan->structure(), pending.delays), state.comm());
    analysis.say(Severity::detail,
                 fmt::format("pivoting moves {} columns up the tree", pending.delays.size()));
  }
  // Strict pivoting is a luxury, and can delay nearly everything up to the roots.
  if (purpose == Purpose::strict_inverse &&
      state.plan->structure().factor_flops() > 4 * analysis.statistics.factor_flops + 1e9) {
    fail(ErrorKind::numerical, "strict pivoting would take over four times the work");
  }
  load_scaled(state);
  pending.verdicts.assign(state.plan->structure().n(), 0);
  Problem problem = state.problem();
  problem.stability = {limits_for(*state.input, purpose, attempt), pending.verdicts.data()};
  return problem;
}

/// Factors them all in one run, and keeps those that need another.
template <class T>
void attempt_all(std::vector<Pending<T>>& all, Purpose purpose, int attempt) {
  FactorState<T>& first = *all[0].state;
  AnalysisState& analysis = *first.analysis;
  std::vector<Problem> problems;
  double flops = 0;
  for (Pending<T>& pending : all) {
    problems.push_back(prepare(pending, purpose, attempt));
    flops += pending.state->plan->structure().factor_flops();
  }
  static_cast<RunStatistics&>(first.statistics) = run_tasks(
      analysis.machine, problems,
      [&](std::span<const TaskGraph> graphs) {
        submit_factorization(graphs, analysis.options().tree);
      },
      analysis.progress("factorizing", flops));
  for (Pending<T>& pending : all) {
    const FactorState<T>& state = *pending.state;
    pending.delays = pending.policy.review(
        state.plan->structure(), pending.verdicts, [&] { return determinant_of(state).definite(); },
        state.comm());
  }
  std::erase_if(all, [](const Pending<T>& pending) { return pending.delays.empty(); });
}

template <class T>
void factor_until_stable(const Batch<T>& batch, Purpose purpose, ScalingStart start) {
  std::vector<Pending<T>> pending;
  for (const auto& state : batch) pending.push_back(scale_and_pair(*state, purpose, start));
  for (int attempt = 1; !pending.empty(); ++attempt) {
    if (attempt > most_attempts) {
      fail(ErrorKind::numerical,
           "no stable pivot order was found in {} attempts; the matrix may be singular",
           most_attempts);
    }
    attempt_all(pending, purpose, attempt);
  }
  for (const auto& state : batch) {
    state->determinant = determinant_of(*state);
    if (purpose == Purpose::inverse) require_no_null_vector(*state);
  }
}

}  // namespace

template <class T>
void factor_by_ldlt(const Batch<T>& batch, Purpose purpose) {
  try {
    batch[0]->comm().together([&] { factor_until_stable(batch, purpose, ScalingStart::entries); });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::numerical || purpose != Purpose::inverse) throw;
    // Only a matrix that looks singular under both scalings is called so.
    const auto differs = [](const auto& state) { return !state->input->scaling.by_diagonal; };
    if (std::none_of(batch.begin(), batch.end(), differs)) throw;
    batch[0]->analysis->say(Severity::detail, "the matrix looks singular; trying another scaling");
    factor_until_stable(batch, purpose, ScalingStart::diagonal);
  }
}

template void factor_by_ldlt(const Batch<double>&, Purpose);
template void factor_by_ldlt(const Batch<Complex>&, Purpose);

}  // namespace starinv
