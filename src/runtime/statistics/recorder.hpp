#pragma once

#include <map>
#include <vector>

#include "base/clock.hpp"
#include "base/comm.hpp"
#include "runtime/machine.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// When a task ran, by now(), and where.
struct Execution {
  int worker = 0;
  double start = 0;
  double end = 0;
};

/// Collects one rank's figures of a run, which begins with its construction, for combine().
/// Calls of ran() must take turns, and so must those of sent().
class Recorder {
 public:
  Recorder(const std::vector<Devices>& workers, const RuntimeSettings& settings);

  /// `step` outlives the recorder.
  void ran(const char* step, Index supernode, const Execution& execution);
  void sent(int to, Offset bytes);
  /// Workers had no ready task for this long in all, and submission was not the cause.
  void waited(double seconds) { statistics_.waiting_seconds += seconds; }

  /// Collective. Until the last rank comes here, our workers count as waiting.
  RunStatistics finish(double submit_seconds, const Comm& comm);

 private:
  struct Step {
    Offset tasks = 0;
    double seconds = 0;
  };
  bool timeline_;
  Stopwatch watch_;
  std::map<const char*, Step> steps_;
  std::vector<Offset> tasks_by_worker_;
  std::map<int, Traffic> traffic_;
  RunStatistics statistics_;
};

}  // namespace starinv
