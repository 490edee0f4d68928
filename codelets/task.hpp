// One rank's part of a task graph, free of StarPU and MPI.
//
// A phase describes its work to a Sink in stages. Dependencies follow from the order of the calls
// and the access modes, as in a sequential program; a send reads its data and a receive writes it.
#pragma once

#include <cstdint>
#include <vector>

#include "base/scalar.hpp"

namespace starinv {

enum class Kind : std::uint8_t {
  tile,          ///< Stored, or a copy of another rank's.
  subtree,       ///< Stored.
  mirror,        ///< Z(K,J) for a tile (J,K).
  halo,          ///< Of a tile, for the rank `peer`.
  normalized,    ///< L̂(I,K) in the inversion; L(I,K) D in the factorization.
  partial,       ///< The sum that the rank `peer` contributes to a tile.
  contribution,  ///< A subtree's Schur complement on its boundary.
};

/// Names data on one rank.
struct Key {
  Kind kind;
  std::uint8_t side;
  std::uint8_t lane;  ///< Tells apart the matrices whose tasks run together.
  Index id;           ///< A tile or a subtree.
  int peer = 0;

  /// Tells apart the messages from one rank to another. Below 2⁴³.
  std::int64_t tag() const {
    return std::int64_t{id} << 12 | lane << 4 | static_cast<int>(kind) << 1 | side;
  }
  std::int64_t hash() const { return std::int64_t{peer} << 43 | tag(); }
};

struct Data : Key {
  Offset size = 0;     ///< In scalars.
  Offset offset = -1;  ///< In the rank's storage; -1 for a workspace, which starts out undefined.
  /// Lives until it is dropped. Other data ends with the stage that uses it.
  bool lasting = false;
};

enum class Mode : std::uint8_t { read, write, update };

struct Access {
  Data data;
  Mode mode;
};

template <class T>
class Job;
class Device;

/// A kind of task. Its name is the step under which reports count it.
struct Codelet {
  const char* name;
  void (*run_real)(Job<double>&);
  void (*run_complex)(Job<Complex>&);
  /// For a step that an accelerator can run. The job's buffers are then in the device's memory.
  void (*offload_real)(Job<double>&, Device&) = nullptr;
  void (*offload_complex)(Job<Complex>&, Device&) = nullptr;
};

struct Task {
  const Codelet* codelet;
  Index supernode;
  std::vector<Access> accesses;
  double flops = 0;  ///< If the scalars are real.
  int argument = 0;  ///< The codelet's own.
};

class Sink {
 public:
  virtual ~Sink() = default;

  /// For the tasks and sends that follow; higher goes first.
  virtual void set_priority(int priority) = 0;
  virtual void submit(Task task) = 0;
  virtual void send(const Data& data, int to) = 0;
  virtual void receive(const Data& data, int from) = 0;
  /// No later call will name this lasting data. It need not exist.
  virtual void drop(Key key) = 0;
  /// Here alone may the sink wait for earlier work, which never depends on any rank's later stages.
  /// With `fence`, nothing that follows starts until all before it has ended.
  virtual void end_stage(bool fence) = 0;
};

}  // namespace starinv
