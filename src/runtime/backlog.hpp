// How a rank that lags holds back its senders.
//
// A message that comes before its receive is posted takes memory outside the receiver's window. So
// the messages from one rank to another form *batches*, which both ranks count alike. The receiver
// gives a *receipt* for a batch once it has posted its receives, and a sender that lacks too many
// receipts takes up no further stage.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "starinv/matrix.hpp"

namespace starinv {

struct MessageBatch {
  int peer;
  Index number;  ///< Among the batches of that peer.
  Offset bytes;
};

/// Cuts into batches what a rank sends, or what it receives.
class Batches {
 public:
  /// `threads` is the same on all ranks.
  explicit Batches(int threads) : least_bytes_(Offset{threads} << 19) {}

  void add(int peer, Offset bytes) {
    MessageBatch& batch = open_.try_emplace(peer, MessageBatch{peer, 0, 0}).first->second;
    if (batch.bytes < least_bytes_ && batch.bytes + bytes >= least_bytes_) full_.push_back(peer);
    batch.bytes += bytes;
  }

  /// Ends the batches that are large enough.
  std::vector<MessageBatch> close() {
    std::vector<MessageBatch> closed;
    for (const int peer : std::exchange(full_, {})) {
      MessageBatch& batch = open_[peer];
      closed.push_back(std::exchange(batch, {peer, batch.number + 1, 0}));
    }
    return closed;
  }

  const std::map<int, MessageBatch>& open() const { return open_; }

 private:
  Offset least_bytes_;
  std::map<int, MessageBatch> open_;
  std::vector<int> full_;
};

/// The batches that a sender has no receipt for.
class Backlog {
 public:
  /// With one more than this for any peer, the sender waits.
  static constexpr int most_batches = 3;

  void add(int peer) { overdue_ += ++unconfirmed_[peer] > most_batches ? 1 : 0; }
  void confirm(int peer) { overdue_ -= unconfirmed_[peer]-- > most_batches ? 1 : 0; }
  bool holds_back() const { return overdue_ > 0; }

 private:
  std::map<int, int> unconfirmed_;
  int overdue_ = 0;
};

}  // namespace starinv
