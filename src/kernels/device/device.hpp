// A device as the steps see it: moves and products on views of its buffers.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_set>

#include "base/memory.hpp"
#include "kernels/device/queue.hpp"

namespace starinv {

/// Some rows, or some columns, of a stored block: `size` from `first` on, or else those of the map.
struct Picks {
  Index size = 0;
  Index first = 0;
  std::span<const Index> map{};

  static Picks of(std::span<const Index> positions);
  Picks part(Index from, Index length) const;
};

/// op() of a part of a block that is stored by rows.
struct View {
  void* buffer = nullptr;
  Index stride = 0;
  Picks stored_rows;
  Picks stored_columns;
  Op op = Op::none;
  Index start = 0;

  static View whole(void* buffer, Index rows, Index columns) {
    return {buffer, columns, {rows}, {columns}};
  }

  Index rows() const { return (op == Op::none ? stored_rows : stored_columns).size; }
  Index columns() const { return (op == Op::none ? stored_columns : stored_rows).size; }
  bool empty() const { return rows() == 0 || columns() == 0; }
  /// A product can use it in place.
  bool plain() const { return stored_rows.map.empty() && stored_columns.map.empty(); }

  View block(Index i, Index j, Index m, Index n) const;
  /// Of a view whose op is `none`.
  View under(Op reflection) const;
};

struct MoveOptions {
  bool add = false;
  bool clear = false;
  bool conjugate = false;
  bool keep_lower = false;  ///< See move_keeps_lower.
  /// Multiplies entry (i,j) by that of this view, whose single row or column serves for all.
  const View* factors = nullptr;
  bool conjugate_factors = false;
  std::optional<double> limit{};  ///< For exceeded_limit().
};

/// Queues the work of one task after another. After a failure, the rest of a task is ignored.
class Device {
 public:
  /// Null if the device has no room.
  using Allocator = std::function<std::shared_ptr<void>(std::size_t bytes)>;

  /// `map_entries` is the room for index maps, on the device and on the host.
  Device(std::unique_ptr<DeviceQueue> queue, Allocator allocate, Index map_entries = 1 << 22);
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device() { wait(); }

  std::size_t largest_buffer() const { return queue_->largest_buffer(); }
  /// From which the maps go up, and which should be pinned.
  const Pages& host_memory() const { return host_maps_.pages(); }

  void begin_task(Scalars scalars);
  /// Leaves the task to the host, as happens too when memory runs out. No operand has changed yet.
  void decline() { declined_ = true; }
  bool declined() const { return declined_; }

  /// In one of four buffers, from 0, which serves until it is next asked for.
  View temporary(int which, Index rows, Index columns);
  /// The op of `to` is `none`.
  void move(const View& from, const View& to, const MoveOptions& options = {});
  void clear(const View& block) { move(block, block, {.clear = true}); }
  /// c = alpha a b + beta c, of plain views.
  void multiply(double alpha, const View& a, const View& b, double beta, const View& c);

  // These wait for all that has been queued.
  /// Whether a move has exceeded its limit since the last call.
  bool exceeded_limit();
  void read(void* buffer, void* to, std::size_t bytes);
  void write(void* buffer, const void* from, std::size_t bytes);
  void wait();

  /// Records a failure of the work that has ended so far. Returns whether more is under way.
  bool poll();

 private:
  struct Temporary {
    std::shared_ptr<void> buffer;
    std::size_t bytes = 0;
  };

  bool stopped() const;
  void check(DeviceQueue::Status status, const char* action);
  void note_change(const View& target);
  std::shared_ptr<void> allocate(std::size_t bytes);
  void make_room_for_maps(std::size_t entries);
  int resident(std::span<const Index> map);
  MoveSide side_of(const View& view);

  std::unique_ptr<DeviceQueue> queue_;
  Allocator allocate_;
  std::array<Temporary, 4> temporaries_;

  // A map goes up when its contents are first met, and stays until there is no room for another.
  // The first entry is the flag of move_watches.
  Array<Index> host_maps_;
  std::shared_ptr<void> device_maps_;
  std::size_t used_entries_ = 1;
  std::unordered_set<std::string_view> known_maps_;  ///< Views of `host_maps_`.

  // Of the task at hand.
  Scalars scalars_ = Scalars::real;
  bool operand_changed_ = false;
  bool declined_ = false;
};

}  // namespace starinv
