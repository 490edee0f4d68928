// Timers and host-to-host transfers need no actors, and so no stacks and no context switches.
#include <csignal>
#include <simgrid/kernel/Timer.hpp>
#include <simgrid/s4u/Comm.hpp>
#include <simgrid/s4u/Engine.hpp>
#include <simgrid/s4u/Host.hpp>
#include <simgrid/s4u/NetZone.hpp>

#include "simulate/network.hpp"

namespace starinv {
namespace {

namespace s4u = simgrid::s4u;

class SimGridNetwork final : public Network {
 public:
  SimGridNetwork(int ranks, const Cluster& cluster) : ports_(ranks) {
    // SimGrid's own handler would run the exit handlers of the process that we were forked from.
    std::signal(SIGINT, SIG_DFL);
    // Plain max-min sharing, without the corrections that imitate TCP.
    s4u::Engine::set_config("network/model:CM02");
    s4u::Engine::set_config("network/crosstraffic:0");
    s4u::Engine::set_config("network/TCP-gamma:1e30");
    s4u::NetZone* zone = s4u::create_star_zone("cluster");
    for (int rank = 0; rank < ranks; ++rank) {
      const std::string name = std::to_string(rank);
      s4u::Host* host = ports_[rank].host = zone->create_host(name, 1.0);
      s4u::Link* link = zone->create_split_duplex_link(name, cluster.bandwidth);
      link->set_latency(cluster.message_seconds / 2);
      zone->add_route(host->get_netpoint(), nullptr, nullptr, nullptr,
                      {{link, s4u::LinkInRoute::Direction::UP}});
    }
    zone->seal();
    // SimGrid still uses a transfer after this signal, so the next one must start later.
    s4u::Activity::on_completion_cb([this](const s4u::Activity& transfer) {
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
    // An empty transfer would never start.
    port.transfer = s4u::Comm::sendto_async(port.host, ports_[to].host, std::max<Offset>(bytes, 1));
    port.transfer->set_data(&port);
  }

  void run() override { engine_.run(); }

 private:
  struct Port {
    s4u::Host* host = nullptr;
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
