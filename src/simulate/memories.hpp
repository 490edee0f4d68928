// The memories of one rank's accelerators, and their links to the host, in simulated time.
//
// As in StarPU, a copy stays where it is until it is overwritten elsewhere, or until its room is
// needed and it is the one that was used least recently. Data goes from one accelerator to another
// through the host. A link carries one transfer at a time in each direction, and takes prefetches
// when it has nothing else to do.
#pragma once

#include <deque>
#include <list>
#include <queue>
#include <span>
#include <unordered_map>
#include <unordered_set>

#include "codelets/task.hpp"
#include "starinv/simulate.hpp"

namespace starinv {

/// An operation's access to a datum, by the number that the rank gave it.
struct Use {
  Index datum;
  Mode mode;
};

/// Of a kernel's launch, and of each transfer.
inline constexpr double accelerator_latency = 1e-5;

/// A place is the number of an accelerator, or `host`. Times never go back from call to call.
class Memories {
 public:
  static constexpr int host = -1;

  explicit Memories(const Cluster& cluster) : cluster_(cluster), devices_(cluster.gpus) {}

  /// The next datum, which starts on the host. Unless it is a workspace, it must also end there.
  void add(Offset bytes, const Data& data) { data_.push_back({bytes, data.offset >= 0}); }
  void forget(Index datum, double now);

  Offset missing_bytes(std::span<const Use> uses, int place) const;
  double transfer_seconds(std::span<const Use> uses, int place) const;
  void prefetch(std::span<const Use> uses, int place, int priority, double now);

  /// Returns when the data will be in place. It stays there until release().
  double acquire(std::span<const Use> uses, int place, double now);
  void release(std::span<const Use> uses, int place);

  /// Returns when all results will be back on the host.
  double flush(double now);

 private:
  struct Datum {
    Offset bytes;
    bool stored;
    int newest_on = host;  ///< Unless this is the host, no other place has a valid copy.
    double on_host_from = 0;
  };
  struct Copy {
    Index datum;
    double valid_from;
    int users = 0;
    bool prefetched = false;  ///< And not yet used.
  };
  struct Prefetch {
    int priority;
    double asked;
    Index datum;
    bool operator<(const Prefetch& other) const {
      return priority != other.priority ? priority < other.priority : asked > other.asked;
    }
  };
  struct Accelerator {
    std::list<Copy> copies;  ///< The least recently used first.
    std::unordered_map<Index, std::list<Copy>::iterator> copy_of;
    Offset bytes = 0;
    double up_free = 0;  ///< When the link from the host is free; the next is for the way back.
    double down_free = 0;
    std::priority_queue<Prefetch> prefetches;
    std::unordered_set<Index> asked_for;  ///< Those of them that are still wanted.
  };
  enum class Urgency { prefetch, fetch };

  double seconds_for(Index datum) const;
  bool is_missing(const Use& use, int place) const;
  double bring_to_host(Index datum, double now);
  Copy* bring(const Use& use, int place, double now, Urgency urgency);
  void discard(Index datum, int place);
  void catch_up(double now);

  const Cluster& cluster_;
  std::vector<Accelerator> devices_;
  std::deque<Datum> data_;
  double caught_up_ = 0;
};

}  // namespace starinv
