// One rank's part of a task graph, free of StarPU and MPI.
// The glossary in docs/design/architecture.md defines stage, lane and sink.
//
// Dependencies follow from the order of the calls and the access modes, as in a sequential program;
// a send reads its data and a receive writes it.
#pragma once

#include <cstdint>
#include <vector>

#include "layout/ids.hpp"
#include "layout/stage_end.hpp"

namespace starinv {

enum class Kind : std::uint8_t {
  tile,          ///< Stored, or a copy of another rank's.
  subtree,       ///< Stored.
  mirror,        ///< Z(K,J) for a tile (J,K).
  halo,          ///< Of a tile, for the rank `peer`.
  normalized,    ///< L̂(I,K), in the inversion.
  scaled,        ///< L(I,K) D, in the factorization.
  partial,       ///< The sum that the rank `peer` contributes to a tile.
  contribution,  ///< A subtree's Schur complement on its boundary.
  receipt,       ///< For a batch of messages of the rank `peer`; side 1 is one that comes in.
  count,
};

/// Names data on one rank.
struct Key {
  static constexpr int kind_bits = 4;
  static constexpr int lane_bits = 8;
  static constexpr int id_shift = 1 + kind_bits + lane_bits;
  static_assert(static_cast<int>(Kind::count) <= 1 << kind_bits, "a tag has no room for this kind");

  Kind kind;
  std::uint8_t side;
  std::uint8_t lane;
  Index number;  ///< Of a tile or a subtree.
  int peer = 0;

  bool of_subtree() const { return kind == Kind::subtree || kind == Kind::contribution; }
  TileId tile() const {
    STARINV_ASSERT(!of_subtree());
    return TileId(number);
  }
  SubtreeId subtree() const {
    STARINV_ASSERT(of_subtree());
    return SubtreeId(number);
  }

  /// Tells apart the messages from one rank to another.
  std::int64_t tag() const {
    return std::int64_t{number} << id_shift | lane << (1 + kind_bits) |
           static_cast<int>(kind) << 1 | side;
  }
  /// Unique on up to 2²⁰ ranks.
  std::int64_t hash() const { return std::int64_t{peer} << (31 + id_shift) | tag(); }
};

struct Data : Key {
  Offset size = 0;     ///< In scalars.
  Offset offset = -1;  ///< In the rank's storage; -1 for a workspace, which starts out undefined.
  /// Lives until it is dropped. Other data ends with the stage that uses it.
  bool lasting = false;
};

/// A receipt has no contents, and its tag is that of side 0.
inline Data receipt(int peer, Index batch, std::uint8_t side) {
  return {{Kind::receipt, side, 0, batch, peer}, 1};
}

/// `write` does not read what was there. `commute` is an update that may change places with the
/// adjacent ones of this mode, though no two run at once.
enum class Mode : std::uint8_t { read, write, update, commute };

struct Access {
  Data data;
  Mode mode;
};

template <class T>
class Job;
class Device;

/// A kind of task.
struct Codelet {
  const char* step;  ///< Under which reports count it. Codelets may share one.
  void (*run_real)(Job<double>&);
  void (*run_complex)(Job<Complex>&);
  /// For a step that an accelerator can run. The job's buffers are then in the device's memory.
  void (*offload_real)(Job<double>&, Device&) = nullptr;
  void (*offload_complex)(Job<Complex>&, Device&) = nullptr;
};

/// What a task does last to its first operand. The one that completes a diagonal block of a
/// symmetric or Hermitian matrix fills the upper triangle.
enum class Finish : std::uint8_t { nothing, symmetrize, conjugate };

/// What a task costs a device beyond its flops, and beyond a launch for each operand.
struct DeviceExtras {
  double flops = 0;  ///< That a CPU skips in triangles.
  int launches = 0;
  double host_share = 0;  ///< Of the CPU's time, for what the device leaves to its host.
};

struct Task {
  const Codelet* codelet;
  Index supernode;
  std::vector<Access> accesses;  ///< The lane of the last one gives the task its Problem.
  double flops = 0;              ///< If the scalars are real.
  Finish finish = Finish::nothing;
  DeviceExtras on_device{};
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
  virtual void end_stage(StageEnd how) = 0;
};

}  // namespace starinv
