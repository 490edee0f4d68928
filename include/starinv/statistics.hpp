/// @file
/// What an analysis predicts and a run measures. Every rank gets the same figures: times are the
/// longest over ranks, counts and bytes are summed.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "starinv/options.hpp"

namespace starinv {

/// Tasks by the name of their step.
using TaskCounts = std::map<std::string, Offset>;

struct PhaseTimes {
  double seconds = 0;
  double cpu_seconds = 0;     ///< Of all threads of the process.
  double serial_seconds = 0;  ///< The part of that which the other threads did not share.
};

/// As rank 0 has measured them.
struct AnalysisPhases {
  PhaseTimes graph;
  PhaseTimes ordering;
  PhaseTimes supernodes;
  PhaseTimes layout;
  PhaseTimes maps;
};

struct AnalysisStatistics {
  Index n = 0;
  Offset nnz = 0;         ///< Analysed positions: both triangles and the diagonal.
  Offset factor_nnz = 0;  ///< Entries of L, with the diagonal and the padding of supernodes.
  Ordering ordering = Ordering::automatic;  ///< The one that was used.
  Index block_size = 0;
  Index supernodes = 0;
  Index tree_height = 0;
  Index subtrees = 0;
  Grid grid;
  int threads = 0;
  double factor_flops = 0;  ///< For a real symmetric matrix, as is the next.
  double invert_flops = 0;
  double seconds = 0;
  AnalysisPhases phases{};
};

/// A run to predict. Zeros stand for the grid and threads of the analysis.
struct Scenario {
  bool complex = false;
  Symmetry symmetry = Symmetry::symmetric;
  Grid grid;
  int threads = 0;
};

/// The inversion as it would be submitted.
struct Prediction {
  Grid grid;
  int threads = 0;
  Index subtrees = 0;
  double factor_flops = 0;  ///< A complex multiply-add counts 8.
  double invert_flops = 0;
  TaskCounts tasks;
  Offset messages = 0;
  Offset bytes_sent = 0;
  Offset memory_bytes = 0;               ///< Resident peak, with one copy of A.
  Offset largest_rank_memory_bytes = 0;  ///< The same, on the rank that needs most.
};

struct WorkerTimes {
  int rank = 0;
  int worker = 0;
  bool accelerator = false;
  double busy_seconds = 0;
  double idle_seconds = 0;
  double submit_seconds = 0;      ///< Of its rank, which has one submitting thread.
  Devices device = Devices::cpu;  ///< Its kind. A simulated accelerator counts as `opencl`.

  /// As in RunStatistics::tasks_by_device.
  const char* device_name() const {
    return device == Devices::cuda ? "cuda" : accelerator ? "opencl" : "cpu";
  }
};

/// A task that ran. Times are seconds on a clock that all ranks share.
struct TaskEvent {
  std::string step;
  Index supernode = 0;
  int rank = 0;
  int worker = 0;
  double start = 0;
  double end = 0;
};

/// What one rank sent to another.
struct Traffic {
  int from = 0;
  int to = 0;
  Offset messages = 0;
  Offset bytes = 0;
};

/// One factorization or one inversion.
struct RunStatistics {
  double seconds = 0;
  double submit_seconds = 0;  ///< Spent on registering and submitting, without the waits.
  double flops = 0;           ///< A complex multiply-add counts 8.
  TaskCounts tasks;
  TaskCounts tasks_by_device;
  std::map<std::string, double> step_seconds;  ///< Inside each step's tasks, summed over workers.
  Offset messages = 0;
  Offset bytes_sent = 0;
  std::vector<WorkerTimes> workers;  ///< On rank 0 alone, as are the next two.
  std::vector<Traffic> traffic;
  std::vector<TaskEvent> events;  ///< If Options::timeline is set.
  /// The StarPU policy that really ran. Empty if none did, as under the mpi engine.
  std::string scheduler;
  std::string kernel;  ///< The version of the products, on rank 0.
  /// That workers had no ready task although submission was not behind, summed over workers.
  double waiting_seconds = 0;
};

struct FactorStatistics : RunStatistics {
  Factorizer factorizer = Factorizer::automatic;  ///< The one that was used.
  Offset factor_nnz = 0;          ///< Above the analysis's figure if pivoting moved columns.
  Index delayed_columns = 0;      ///< Moved up the tree for stability.
  Index replaced_pivots = 0;      ///< Tiny pivots that SuperLU_DIST changed.
  int attempts = 1;               ///< Factorizations until all pivots were stable.
  double condition_estimate = 0;  ///< Of the scaled matrix; 0 without Options::estimate.
  double measured_error = 0;      ///< Of an unrefined solve; 0 if the estimate has cleared that.
};

/// With Z = inv(A). Unless these figures clear the entries, their error is measured.
struct Check {
  double trace_error = 0;  ///< E(z) = |1 - Tr[Z A] / n|
  double row_error = 0;    ///< max over i of |1 - Σⱼ A(i,j) Z(j,i)|
  double seconds = 0;
  double error_estimate = 0;  ///< Of the entries, relative; 0 without Options::estimate.
  double measured_error = 0;  ///< Against refined solves, after any mending; 0 if it was not.
};

}  // namespace starinv
