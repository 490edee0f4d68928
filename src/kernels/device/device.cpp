#include "kernels/device/device.hpp"

#include <chrono>
#include <thread>

#include "base/clock.hpp"
#include "kernels/device/fault.hpp"

namespace starinv {
namespace {

using Outcome = DeviceQueue::Status::Kind;

DeviceQueue::Factor factor_of(const View& view, Scalars scalars) {
  STARINV_ASSERT(view.plain());
  const bool real_adjoint = view.op == Op::adjoint && scalars == Scalars::real;
  return {view.buffer,
          view.start + Offset{view.stored_rows.first} * view.stride + view.stored_columns.first,
          view.stride, real_adjoint ? Op::transpose : view.op};
}

int flags_of(const View& from, const MoveOptions& options) {
  return (options.add ? move_adds : 0) | (options.clear ? move_clears : 0) |
         (options.conjugate != (from.op == Op::adjoint) ? move_conjugates : 0) |
         (options.factors != nullptr ? move_scales : 0) |
         (options.conjugate_factors ? move_conjugates_factors : 0) |
         (options.keep_lower ? move_keeps_lower : 0) | (options.limit ? move_watches : 0);
}

std::size_t map_entries(const View& view) {
  return view.stored_rows.map.size() + view.stored_columns.map.size();
}

}  // namespace

Picks Picks::of(std::span<const Index> positions) {
  const auto has_gap = [](Index before, Index after) { return after != before + 1; };
  if (std::ranges::adjacent_find(positions, has_gap) != positions.end())
    return {count(positions), 0, positions};
  return {count(positions), positions.empty() ? 0 : positions.front()};
}

Picks Picks::part(Index from, Index length) const {
  return map.empty() ? Picks{length, first + from} : of(map.subspan(from, length));
}

View View::block(Index i, Index j, Index m, Index n) const {
  View part = *this;
  part.stored_rows = op == Op::none ? stored_rows.part(i, m) : stored_rows.part(j, n);
  part.stored_columns = op == Op::none ? stored_columns.part(j, n) : stored_columns.part(i, m);
  return part;
}

View View::under(Op reflection) const {
  STARINV_ASSERT(op == Op::none);
  View reflected = *this;
  reflected.op = reflection;
  return reflected;
}

Device::Device(std::unique_ptr<DeviceQueue> queue, Allocator allocate, Index map_entries)
    : queue_(std::move(queue)), allocate_(std::move(allocate)), host_maps_(map_entries) {}

void Device::begin_task(Scalars scalars) {
  scalars_ = scalars;
  operand_changed_ = declined_ = false;
  if (device_maps_) return;
  device_maps_ = allocate(host_maps_.pages().bytes());
  if (device_maps_) write(device_maps_.get(), host_maps_.data(), sizeof(Index));
}

bool Device::stopped() const { return declined_ || device_has_failed(); }

// A task that has changed an operand cannot start again on the CPU.
void Device::check(DeviceQueue::Status status, const char* action) {
  if (status.kind == Outcome::no_room && !operand_changed_) {
    declined_ = true;
  } else if (status.kind == Outcome::no_room || status.kind == Outcome::failed) {
    record_device_fault(action, status.code);
  }
}

void Device::note_change(const View& target) {
  const auto holds = [&](const Temporary& kept) { return kept.buffer.get() == target.buffer; };
  if (!stopped() && std::ranges::none_of(temporaries_, holds)) operand_changed_ = true;
}

std::shared_ptr<void> Device::allocate(std::size_t bytes) {
  if (stopped()) return nullptr;
  std::shared_ptr<void> buffer = bytes <= largest_buffer() ? allocate_(bytes) : nullptr;
  if (!buffer) check({Outcome::no_room}, "allocate memory");
  return buffer;
}

View Device::temporary(int which, Index rows, Index columns) {
  constexpr std::size_t least_bytes = 256 << 10;
  const std::size_t bytes = std::max<std::size_t>(
      least_bytes, static_cast<std::size_t>(rows) * columns * bytes_of(scalars_));
  Temporary& kept = temporaries_[which];
  if (bytes > kept.bytes && !stopped()) {
    wait();  // Earlier work may still use it.
    kept.buffer.reset();
    kept.buffer = allocate(bytes);
    kept.bytes = kept.buffer ? bytes : 0;
  }
  return View::whole(kept.buffer.get(), rows, columns);
}

void Device::make_room_for_maps(std::size_t entries) {
  if (used_entries_ + entries <= host_maps_.size()) return;
  wait();
  known_maps_.clear();
  used_entries_ = 1;
  if (entries >= host_maps_.size()) check({Outcome::no_room}, "hold an index map");
}

int Device::resident(std::span<const Index> map) {
  if (map.empty()) return -1;
  const auto as_text = [&](const Index* at) {
    return std::string_view(reinterpret_cast<const char*>(at), map.size_bytes());
  };
  auto known = known_maps_.find(as_text(map.data()));
  if (known == known_maps_.end()) {
    Index* kept = &host_maps_[used_entries_];
    std::ranges::copy(map, kept);
    check(queue_->write(device_maps_.get(), used_entries_ * sizeof(Index), kept, map.size_bytes()),
          "take an index map");
    if (stopped()) return -1;
    used_entries_ += map.size();
    known = known_maps_.insert(as_text(kept)).first;
  }
  return static_cast<int>(reinterpret_cast<const Index*>(known->data()) - host_maps_.data());
}

MoveSide Device::side_of(const View& view) {
  MoveSide side{view.start + view.stored_rows.first * view.stride + view.stored_columns.first,
                {view.stride, resident(view.stored_rows.map)},
                {1, resident(view.stored_columns.map)}};
  if (view.op != Op::none) std::swap(side.rows, side.columns);
  return side;
}

void Device::move(const View& from, const View& to, const MoveOptions& options) {
  STARINV_ASSERT(from.rows() == to.rows() && from.columns() == to.columns() && to.op == Op::none);
  if (from.empty()) return;
  make_room_for_maps(map_entries(from) + map_entries(to));
  if (stopped()) return;
  Move move{.limit = options.limit.value_or(0),
            .rows = to.rows(),
            .columns = to.columns(),
            .parts = scalars_ == Scalars::complex ? 2 : 1,
            .flags = flags_of(from, options),
            .from = side_of(from),
            .to = side_of(to)};
  const View& factors = options.factors != nullptr ? *options.factors : from;
  if (options.factors != nullptr) {
    move.factors = side_of(factors);
    if (factors.rows() == 1) move.factors.rows.step = 0;
    if (factors.columns() == 1) move.factors.columns.step = 0;
  }
  if (stopped()) return;
  check(queue_->move(move, {from.buffer, to.buffer, factors.buffer, device_maps_.get()}),
        "move a block");
  note_change(to);
}

void Device::multiply(double alpha, const View& a, const View& b, double beta, const View& c) {
  STARINV_ASSERT(a.rows() == c.rows() && b.columns() == c.columns() && a.columns() == b.rows());
  if (stopped()) return;
  check(
      queue_->multiply({scalars_, c.rows(), c.columns(), a.columns(), alpha, factor_of(a, scalars_),
                        factor_of(b, scalars_), beta, factor_of(c, scalars_)}),
      "multiply blocks");
  note_change(c);
}

bool Device::exceeded_limit() {
  if (!device_maps_) return false;
  read(device_maps_.get(), host_maps_.data(), sizeof(Index));
  if (std::exchange(host_maps_[0], 0) == 0) return false;
  write(device_maps_.get(), host_maps_.data(), sizeof(Index));
  return true;
}

void Device::read(void* buffer, void* to, std::size_t bytes) {
  if (device_has_failed()) return;
  if (const auto status = queue_->read(buffer, to, bytes); status.kind != Outcome::done)
    record_device_fault("return a block", status.code);
  wait();
}

void Device::write(void* buffer, const void* from, std::size_t bytes) {
  if (device_has_failed()) return;
  if (const auto status = queue_->write(buffer, 0, from, bytes); status.kind != Outcome::done)
    record_device_fault("take a block", status.code);
  wait();
}

bool Device::poll() {
  const DeviceQueue::Status status = queue_->poll();
  if (status.kind == Outcome::failed || status.kind == Outcome::no_room)
    record_device_fault("finish its work", status.code);
  return status.kind == Outcome::busy;
}

// A GPU ends most work before the shortest sleep would. Beyond that the core is better given up.
void Device::wait() {
  constexpr double awake_seconds = 3e-4;
  for (const Stopwatch waiting; poll();) {
    const double seconds = waiting.seconds();
    if (seconds < awake_seconds) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::duration<double>(std::min(seconds / 8, 2e-3)));
    }
  }
}

}  // namespace starinv
