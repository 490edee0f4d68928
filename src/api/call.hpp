// What surrounds every public call.
#pragma once

#include "base/openmp.hpp"
#include "base/process_turn.hpp"
#include "kernels/dense.hpp"
#include "solver/checked_inverse.hpp"

namespace starinv {

class CallUnderWay {
 public:
  CallUnderWay();
  CallUnderWay(const CallUnderWay&) = delete;
  CallUnderWay& operator=(const CallUnderWay&) = delete;
  ~CallUnderWay();
};

/// Calls on one analysis take turns. So do all that use MPI or devices, or have no analysis. The
/// others take the turn of the process only while the workers run their tasks.
class Turns {
 public:
  /// The options' progress handler may end the wait.
  Turns(const Options& options, const Comm& comm, std::recursive_timed_mutex* of_analysis);

 private:
  Held of_analysis_;
  Held of_process_;
};

template <class Body>
auto public_call(const Options& options, const Comm& comm, Body body,
                 std::recursive_timed_mutex* of_analysis = nullptr) {
  const CallUnderWay counted;
  const Unpinned unpinned;
  const SerialOpenmp no_teams;
  std::optional<Turns> turns;  // Until the ranks have agreed.
  return comm.together([&] {
    turns.emplace(options, comm, of_analysis);
    return body();
  });
}

template <class Body>
auto public_call(AnalysisState& analysis, Body body) {
  return public_call(analysis.options(), analysis.comm(), body, analysis.in_use.get());
}

/// One that needs the factor's values, and that the progress handler may end.
template <class T, class Body>
auto factor_call(const FactorState<T>& factor, std::string_view phase, Body body) {
  return public_call(*factor.analysis, [&] {
    require_factor(factor);
    const Interruptible interruptible =
        repeating_progress(factor.analysis->options(), factor.comm(), phase);
    return body();
  });
}

/// The way between the public objects and their states.
struct detail::Access {
  template <class Public, class State>
  static Public wrap(std::shared_ptr<State> state) {
    Public object;
    object.state_ = std::move(state);
    return object;
  }

  template <class Public>
  static const auto& state(const Public& object) {
    return object.state_;
  }
};

}  // namespace starinv
