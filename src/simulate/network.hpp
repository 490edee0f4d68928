// The clock and the links of a simulation. SimGrid provides them, from a module of its own, since
// loading its libraries would slow the start of every run.
#pragma once

#include <functional>

#include "starinv/simulate.hpp"

namespace starinv {

class Network {
 public:
  using Event = std::function<void()>;

  virtual ~Network() = default;

  virtual double now() const = 0;
  virtual void at(double time, Event event) = 0;

  /// Transfers that meet on a link share its bandwidth. A rank has one under way at a time.
  virtual void transfer(int from, int to, Offset bytes, Event done) = 0;

  /// Until nothing is left to happen.
  virtual void run() = 0;
};

/// Fails unless the module was built and installed.
void require_simgrid();

/// Once in a process, which SimGrid then takes for its own: see in_child_process().
Network& open_network(int ranks, const Cluster& cluster);

/// The module's entry.
extern "C" STARINV_API Network* starinv_simgrid_network(int ranks, const Cluster* cluster);

}  // namespace starinv
