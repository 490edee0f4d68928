#pragma once

#include <queue>

#include "simulate/network.hpp"

namespace starinv {

/// What a rank puts on its link, one transfer at a time in the order given.
class Outbox {
 public:
  Outbox(Network& network, int rank) : network_(network), rank_(rank) {}

  /// Calls gone() when the last byte has left.
  void send(int to, Offset bytes, Network::Event gone) {
    transfers_.push({to, bytes, std::move(gone)});
    if (transfers_.size() == 1) start();
  }

 private:
  struct Transfer {
    int to;
    Offset bytes;
    Network::Event gone;
  };

  void start() {
    network_.transfer(rank_, transfers_.front().to, transfers_.front().bytes, [this] { finish(); });
  }

  void finish() {
    const Network::Event gone = std::move(transfers_.front().gone);
    transfers_.pop();
    if (!transfers_.empty()) start();
    gone();
  }

  Network& network_;
  int rank_;
  std::queue<Transfer> transfers_;  ///< The first is under way.
};

}  // namespace starinv
