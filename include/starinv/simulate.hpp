/// @file
/// Runs on a machine that is not at hand, and drawings of what would run.
#pragma once

#include <span>
#include <string>

#include "starinv/scheduling.hpp"

namespace starinv {

/// Every node has a full-duplex link of its own to a switch that never blocks.
struct Cluster {
  double latency = 2e-6;          ///< Seconds that a message is in flight.
  double bandwidth = 5e9;         ///< Bytes a second, of a link in each direction.
  double message_seconds = 1e-5;  ///< That a message occupies its sender, beside its bytes.
  double submit_seconds = 5e-6;   ///< To submit a task or a message.
  /// Of a worker in large products, in flops a second. 0 times our kernels on this machine.
  double flop_rate = 0;

  double mpi_submit_seconds = 1e-6;  ///< In place of `submit_seconds`, for Engine::mpi.
  int ranks_per_node = 1;            ///< Consecutive ranks, which share their node's link.
  double node_bandwidth = 1e10;      ///< Of each rank, to and from the others of its node.

  int gpus = 0;                   ///< Accelerators of each rank.
  double gpu_flop_rate = 5e12;    ///< Of each, in large products.
  double gpu_bandwidth = 2.5e10;  ///< Of its own link to the host, in each direction.
  double gpu_memory = 1.6e10;     ///< In bytes.

  /// Above this many bytes, a message needs a handshake, whose parts wait in line with the data of
  /// other messages, as under MPI over TCP. 0 for none.
  int eager_limit = 0;
};

/// `all` simulates the factorization too.
enum class Phases { invert, all };

struct SimulationOptions {
  Cluster cluster;
  bool complex = false;
  Symmetry symmetry = Symmetry::symmetric;
  Index unknowns = 1;  ///< Each position of the patterns stands for a dense block of this order.
  Phases phases = Phases::invert;
  /// Above 0, the patterns, `complex` and `symmetry` describe H, and all phases are simulated for
  /// this many matrices H - zS. Options::pole_groups groups, of Options::grid each, share them.
  int poles = 0;
};

struct Simulation {
  AnalysisStatistics analysis;
  /// With `traffic` only up to 256 ranks. With poles, the counts and `step_seconds` are summed
  /// over all groups, and the rest describes the first.
  RunStatistics inversion;
  Bounds bounds;
  FactorStatistics factorization;  ///< Likewise; empty unless it was simulated.
  double density_seconds = 0;      ///< Of the round of poles.
  /// The policy is one of StarPU's, so what ran is our model of it.
  bool scheduler_is_model = false;
};

/// Analyses the patterns for Options::grid and Options::threads (by default one rank and one
/// worker), and replays on SimGrid what a real run would do there. Collective over
/// Options::communicator, whatever its size. Rank 0 forks a process for each replay.
STARINV_API Simulation simulate(std::span<const PatternView> patterns, const Options& options,
                                const SimulationOptions& simulation = {});

/// An analysis for predictions, on the ranks at hand. It takes the block size and the ordering that
/// a run on the scenario's grid and threads would, and so has that run's supernodes. Collective.
STARINV_API Analysis analysis_for(std::span<const PatternView> patterns, const Options& options,
                                  const Scenario& scenario);

/// A JSON object whose list `supernodes` has the fields of each Supernode. Collective.
STARINV_API std::string tree_json(const Analysis& analysis, const Scenario& scenario = {});

/// The elimination tree in Graphviz's DOT, with one node for each merged subtree. Collective.
STARINV_API std::string tree_dot(const Analysis& analysis, const Scenario& scenario = {});

/// The inversion's tasks, dependencies and messages in DOT. Collective. Fails above 10,000 tasks
/// and messages.
STARINV_API std::string task_graph_dot(const Analysis& analysis, const Scenario& scenario = {});

}  // namespace starinv
