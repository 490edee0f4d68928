// Timers and host-to-host transfers need no actors, and so no stacks and no context switches.
#include <csignal>
#include <simgrid/kernel/Timer.hpp>
#include <simgrid/s4u/Comm.hpp>
#include <simgrid/s4u/Engine.hpp>
#include <simgrid/s4u/Host.hpp>
#include <simgrid/s4u/NetZone.hpp>

#include "simulate/network.hpp"

// In SimGrid 3 this header cannot come first.
#include <simgrid/version.h>

namespace starinv {
namespace {

namespace s4u = simgrid::s4u;

#if SIMGRID_VERSION_MAJOR >= 4

using Transfers = s4u::Comm;

s4u::NetZone* add_star() {
  return s4u::Engine::get_instance()->get_netzone_root()->add_netzone_star("cluster");
}

s4u::Host* add_ray(s4u::NetZone& star, const std::string& name, double bandwidth, double latency) {
  s4u::Host* host = star.add_host(name, 1.0);
  s4u::Link* link = star.add_split_duplex_link(name, bandwidth);
  link->set_latency(latency);
  star.add_route(host, nullptr, {{link, s4u::LinkInRoute::Direction::UP}}, true);
  return host;
}

#else

using Transfers = s4u::Activity;

s4u::NetZone* add_star() { return s4u::create_star_zone("cluster"); }

s4u::Host* add_ray(s4u::NetZone& star, const std::string& name, double bandwidth, double latency) {
  s4u::Host* host = star.create_host(name, 1.0);
  s4u::Link* link = star.create_split_duplex_link(name, bandwidth);
  link->set_latency(latency);
  star.add_route(host->get_netpoint(), nullptr, nullptr, nullptr,
                 {{link, s4u::LinkInRoute::Direction::UP}});
  return host;
}

#endif

class SimGridNetwork final : public Network {
 public:
  SimGridNetwork(int ranks, const Cluster& cluster) : ports_(ranks) {
    // SimGrid's own handler would run the exit handlers of the process that we were forked from.
    std::signal(SIGINT, SIG_DFL);
    // Plain max-min sharing, without the corrections that imitate TCP.
    s4u::Engine::set_config("network/model:CM02");
    s4u::Engine::set_config("network/crosstraffic:0");
    s4u::Engine::set_config("network/TCP-gamma:1e30");
    s4u::NetZone* zone = add_star();
    const auto add_host = [&](const std::string& name, double bandwidth) {
      return add_ray(*zone, name, bandwidth, cluster.message_seconds / 2);
    };
    for (int rank = 0; rank < ranks; ++rank) {
      const std::string name = std::to_string(rank);
      Port& port = ports_[rank];
      port.node = rank % cluster.ranks_per_node == 0 ? add_host(name, cluster.bandwidth)
                                                     : ports_[rank - 1].node;
      if (cluster.ranks_per_node > 1) port.own = add_host("rank " + name, cluster.node_bandwidth);
    }
    zone->seal();
    // SimGrid still uses a transfer after this signal, so the next one must start later.
    Transfers::on_completion_cb([this](const Transfers& transfer) {
      at(now(), std::move(transfer.get_data<Port>()->done));
    });
  }

  double now() const override { return s4u::Engine::get_clock(); }

  void at(double time, Event event) override {
    simgrid::kernel::timer::Timer::set(time, std::move(event));
  }

  void transfer(int from, int to, Offset bytes, Event done) override {
    Port& port = ports_[from];
    port.done = std::move(done);
    const auto host = port.node == ports_[to].node ? &Port::own : &Port::node;
    // An empty transfer would never start.
    port.transfer =
        s4u::Comm::sendto_async(port.*host, ports_[to].*host, std::max<Offset>(bytes, 1));
    port.transfer->set_data(&port);
  }

  void run() override { engine_.run(); }

 private:
  struct Port {
    s4u::Host* node = nullptr;
    s4u::Host* own = nullptr;  ///< For transfers within the node.
    s4u::CommPtr transfer;
    Event done;
  };

  s4u::Engine engine_{"starinv"};
  std::vector<Port> ports_;
};

}  // namespace

Network* starinv_simgrid_network(int ranks, const Cluster* cluster) {
  static SimGridNetwork network(ranks, *cluster);
  return &network;
}

}  // namespace starinv
