// Runs on a machine that is not at hand, and drawings of what would run.
#pragma once

#include <span>
#include <string>

#include "starinv/scheduling.hpp"

namespace starinv {

/// Every rank has a full-duplex link of its own to a switch that never blocks.
struct Cluster {
  double latency = 2e-6;          ///< Seconds that a message is in flight.
  double bandwidth = 5e9;         ///< Bytes a second, of a link in each direction.
  double message_seconds = 1e-5;  ///< That a message occupies its sender, beside its bytes.
  double submit_seconds = 5e-6;   ///< To submit a task or a message.
  /// Of a worker in large products, in flops a second. 0 times our kernels on this machine.
  double flop_rate = 0;
};

struct SimulationOptions {
  Cluster cluster;
  bool complex = false;
  Symmetry symmetry = Symmetry::symmetric;
  Index unknowns = 1;  ///< Each position of the patterns stands for a dense block of this order.
};

struct Simulation {
  AnalysisStatistics analysis;
  RunStatistics inversion;  ///< With no events, and with `traffic` only up to 256 ranks.
  Bounds bounds;
};

/// Analyses the patterns for Options::grid and Options::threads (by default one rank and one
/// worker), and replays on SimGrid what the StarPU engine would submit there. Collective over
/// Options::communicator, whatever its size. Rank 0 forks a process for the replay.
STARINV_API Simulation simulate(std::span<const PatternView> patterns, const Options& options,
                                const SimulationOptions& simulation = {});

/// The elimination tree in Graphviz's DOT, with one node for each merged subtree. Collective.
STARINV_API std::string tree_dot(const Analysis& analysis, const Scenario& scenario = {});

/// The inversion's tasks, dependencies and messages in DOT. Collective. Fails above 10,000 tasks
/// and messages.
STARINV_API std::string task_graph_dot(const Analysis& analysis, const Scenario& scenario = {});

}  // namespace starinv
