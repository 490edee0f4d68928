#include "simulate/cluster.hpp"

#include "base/fail.hpp"

namespace starinv {

// The bounds keep a clock of doubles exact to the nanosecond that SimGrid needs.
void validate_cluster(const Cluster& cluster) {
  const auto require = [](double value, double least, double most, const char* name) {
    if (value >= least && value <= most) return;
    fail(ErrorKind::input, "the {} is {:g}, but must lie between {:g} and {:g}", name, value, least,
         most);
  };
  require(cluster.latency, 0, 1, "latency in seconds");
  require(cluster.message_seconds, 0, 1, "time of a message in seconds");
  require(cluster.submit_seconds, 0, 1, "time of a submission in seconds");
  require(cluster.mpi_submit_seconds, 0, 1, "mpi engine's time of a submission in seconds");
  require(cluster.bandwidth, 1e5, 1e15, "bandwidth in bytes a second");
  if (cluster.flop_rate != 0) require(cluster.flop_rate, 1e6, 1e18, "rate in flops a second");
  require(cluster.ranks_per_node, 1, 1 << 20, "number of ranks on a node");
  require(cluster.node_bandwidth, 1e5, 1e15, "bandwidth within a node in bytes a second");
  require(cluster.eager_limit, 0, 1 << 30, "eager limit in bytes");
  require(cluster.gpus, 0, 64, "number of a rank's accelerators");
  require(cluster.gpu_flop_rate, 1e6, 1e18, "accelerator's rate in flops a second");
  require(cluster.gpu_bandwidth, 1e5, 1e15, "accelerator's bandwidth in bytes a second");
  require(cluster.gpu_memory, 1, 1e15, "accelerator's memory in bytes");
}

}  // namespace starinv
