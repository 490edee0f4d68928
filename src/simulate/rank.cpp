#include "simulate/rank.hpp"

#include <cmath>

#include "runtime/starpu/offload.hpp"

namespace starinv {

SimulatedRank::SimulatedRank(World& world, int rank)
    : world_(world),
      rank_(rank),
      script_(*this, world.workload, rank),
      window_(world.workload.plan.layout.options().threads + world.accelerators()),
      sent_(world.workload.plan.layout.options().threads),
      received_(sent_),
      memories_(world.platform.cluster),
      workers_(world, rank, memories_, [this](Index id, double seconds) { end_task(id, seconds); }),
      outbox_(world.network, rank) {}

void SimulatedRank::resume() {
  const double start = submitter_time_ = now();
  while (!script_.ended()) {
    asleep_ = !may_submit();
    if (asleep_) return;
    wait_ = Wait::none;
    script_.advance();
    if (submitter_time_ == start) continue;
    workers_.note_submission(submitter_time_);
    return world_.network.at(submitter_time_, [this] { resume(); });
  }
}

bool SimulatedRank::may_submit() const {
  if (wait_ == Wait::for_all) return pending_ == 0;
  if (backlog_.holds_back()) return false;
  if (world_.hand_coded()) return window_.takes_a_stage(window_bytes_, running_stages_);
  return wait_ == Wait::none || window_.has_room(window_bytes_, pending_);
}

void SimulatedRank::submit(Task task) {
  const Index id = begin(Type::task, count(tasks_));
  if (task.accesses[0].data.kind != Kind::subtree) join_stage();
  Offset bytes = 0;
  for (const Access& own : task.accesses) {
    access(id, own.data, own.mode);
    bytes += bytes_of(own.data);
  }
  const Cluster& cluster = world_.platform.cluster;
  const bool offloadable = world_.accelerators() > 0 &&
                           suits_device(task, bytes, static_cast<std::size_t>(cluster.gpu_memory));
  tasks_.push_back({.codelet = task.codelet,
                    .supernode = task.supernode,
                    .priority = priority_,
                    .flops = flop_weight(world_.workload.scalars) * task.flops,
                    .cpu_seconds = world_.times.seconds(task),
                    .accelerator_seconds = offloadable ? accelerator_seconds(task) : HUGE_VAL});
  unblock(id, 0);
  workers_.start_tasks();
}

void SimulatedRank::send(const Data& data, int to) {
  const Index id = begin(Type::send, count(sends_));
  join_stage();
  sends_.push_back({to, bytes_of(data), message_name(data, rank_)});
  Traffic& traffic = traffic_[to];
  traffic = {rank_, to, traffic.messages + 1, traffic.bytes + bytes_of(data)};
  sent_.add(to, bytes_of(data));
  access(id, data, Mode::read);
  unblock(id, 0);
}

void SimulatedRank::receive(const Data& data, int from) {
  const Index id = begin(Type::receive, -1);
  join_stage();
  received_.add(from, bytes_of(data));
  access(id, data, Mode::write);
  // What moves a message has no core of its own.
  operations_[id].memory_seconds +=
      world_.times.memory().copy * static_cast<double>(bytes_of(data));
  meet(message_name(data, from), {id, 0});
}

void SimulatedRank::drop(Key key) {
  if (const Index datum = dependencies_.drop(key); datum >= 0) unuse(datum);
}

void SimulatedRank::end_stage(StageEnd how) {
  exchange_receipts();
  dependencies_.end_stage([this](Index datum) { unuse(datum); });
  if (whole_stage_ >= 0) unuse(std::exchange(whole_stage_, -1));
  window_.end_stage(std::exchange(stage_bytes_, 0));
  if (window_.is_full(window_bytes_, pending_)) wait_ = Wait::for_room;
  if (how == StageEnd::fence) wait_ = Wait::for_all;
}

// About one kernel is launched for each operand: to unpack, gather or scatter it, or for the
// product.
double SimulatedRank::accelerator_seconds(const Task& task) const {
  const DeviceExtras& extras = task.on_device;
  const double work = world_.times.work(task) + flop_weight(world_.workload.scalars) * extras.flops;
  return (count(task.accesses) + extras.launches) * accelerator_latency +
         work / world_.platform.cluster.gpu_flop_rate +
         extras.host_share * world_.times.seconds(task);
}

Offset SimulatedRank::bytes_of(const Data& data) const {
  return data.size * starinv::bytes_of(world_.workload.scalars);
}

Index SimulatedRank::begin(Type type, Index details) {
  submitter_time_ += world_.submit_seconds();
  operations_.push_back(
      {.type = type, .first_use = count(uses_), .details = details, .submitted = submitter_time_});
  ++pending_;
  return count(operations_) - 1;
}

void SimulatedRank::access(Index id, const Data& data, Mode mode) {
  if (world_.hand_coded() && mode == Mode::commute) mode = Mode::update;
  Operation& operation = operations_[id];
  Dependencies::Handle& handle = dependencies_.access(id, data, mode, [&](Index earlier) {
    Operation& before = operations_[earlier];
    operation.chain = std::max(operation.chain, before.chain);
    if (before.ended) return;
    edges_.push_back({id, before.successors});
    before.successors = count(edges_) - 1;
    ++operation.blockers;
  });
  const bool in_window = data.offset < 0 && !data.lasting;
  // Mirrors and halos are nearly all alive at once, and so take new pages.
  if (data.offset < 0 && data.lasting && mode == Mode::write)
    operation.memory_seconds += world_.times.memory().fresh * static_cast<double>(bytes_of(data));
  if (handle.datum < 0) {
    if (!in_window && mode != Mode::commute && world_.accelerators() == 0) return;
    handle.datum = count(data_);
    data_.emplace_back();
    if (world_.accelerators() > 0) memories_.add(bytes_of(data), data);
    const Offset bytes = in_window ? bytes_of(data) : 0;
    data_[whole_stage_ >= 0 ? whole_stage_ : handle.datum].window_bytes += bytes;
    window_bytes_ += bytes;
    stage_bytes_ += bytes;
    // The pool reuses its buffers, so only what the window grows by is new.
    const Offset growth = std::max<Offset>(0, window_bytes_ - most_window_bytes_);
    most_window_bytes_ += growth;
    operation.memory_seconds += world_.times.memory().fresh * static_cast<double>(growth);
  }
  use(handle.datum, mode);
}

// In the hand-coded engine, a supernode's stage runs until its last operation has ended.
void SimulatedRank::join_stage() {
  if (!world_.hand_coded()) return;
  if (whole_stage_ < 0) {
    whole_stage_ = count(data_);
    data_.push_back({.is_stage = true});
    ++running_stages_;
  }
  use(whole_stage_, Mode::read);
}

void SimulatedRank::use(Index datum, Mode mode) {
  ++data_[datum].users;
  uses_.push_back({datum, mode});
}

void SimulatedRank::unuse(Index datum) {
  Datum& own = data_[datum];
  if (--own.users > 0) return;
  window_bytes_ -= own.window_bytes;
  if (own.is_stage) --running_stages_;
  if (world_.accelerators() > 0) memories_.forget(datum, now());
}

std::span<const Use> SimulatedRank::uses_of(Index id) const {
  const Index end = id + 1 < count(operations_) ? operations_[id + 1].first_use : count(uses_);
  return {uses_.begin() + operations_[id].first_use, uses_.begin() + end};
}

std::vector<Use> SimulatedRank::uses_for_memories(Index id) const {
  if (world_.accelerators() == 0) return {};
  const auto uses = uses_of(id);
  return {uses.begin(), uses.end()};
}

void SimulatedRank::unblock(Index id, double chain) {
  Operation& operation = operations_[id];
  operation.chain = std::max(operation.chain, chain);
  if (--operation.blockers > 0) return;
  if (operation.submitted <= now()) return make_ready(id);
  world_.network.at(operation.submitted, [this, id] {
    make_ready(id);
    workers_.start_tasks();
  });
}

void SimulatedRank::make_ready(Index id) {
  const Type type = operations_[id].type;
  workers_.delay_next(operations_[id].memory_seconds);
  if (type == Type::task) return offer_task(id);
  const double on_host = memories_.acquire(uses_for_memories(id), Memories::host, now());
  if (type == Type::receive) return when_polling([this, id] { end(id); });
  if (on_host <= now()) return start_send(id);
  world_.network.at(on_host, [this, id] { start_send(id); });
}

// As in StarPU, a commuting task has its data to itself from the time that it is offered.
void SimulatedRank::offer_task(Index id) {
  for (const Use& own : uses_of(id)) {
    if (own.mode != Mode::commute) continue;
    if (const auto lock = locks_.find(own.datum); lock != locks_.end())
      return lock->second.push_back(id);
  }
  for (const Use& own : uses_of(id)) {
    if (own.mode == Mode::commute) locks_.try_emplace(own.datum);
  }
  workers_.offer(id, tasks_[operations_[id].details], uses_for_memories(id));
}

// Above the eager limit, a message takes four transfers: a request, the receiver's answer, the
// data, and a closing notice. Each waits in line behind what its rank is sending already.
void SimulatedRank::start_send(Index id) {
  const Send& send = sends_[operations_[id].details];
  const auto finish = [this, id] { end_send(id); };
  const Offset limit = world_.platform.cluster.eager_limit;
  if (limit == 0 || send.bytes <= limit) return outbox_.send(send.to, send.bytes, finish);
  const auto close = [this, &send, finish] { outbox_.send(send.to, 0, finish); };
  const auto send_data = [this, &send, close] { outbox_.send(send.to, send.bytes, close); };
  tell(send.to, [this, &send, send_data] { world_.ranks[send.to]->tell(rank_, send_data); });
}

void SimulatedRank::tell(int to, Network::Event heard) {
  outbox_.send(to, 0, [this, listener = world_.ranks[to], heard = std::move(heard)] {
    world_.network.at(now() + world_.platform.cluster.latency,
                      [=] { listener->when_polling(heard); });
  });
}

void SimulatedRank::end_send(Index id) {
  world_.network.at(now() + world_.platform.cluster.latency, [this, id] {
    const Send& send = sends_[operations_[id].details];
    SimulatedRank& receiver = *world_.ranks[send.to];
    receiver.meet(send.message, {-1, operations_[id].chain});
    receiver.workers_.start_tasks();
  });
  when_polling([this, id] { end(id); });
  workers_.start_tasks();
}

// In the hand-coded engine a receipt is MPI's own answer to a synchronous send.
void SimulatedRank::exchange_receipts() {
  const double each = world_.hand_coded() ? 0 : world_.submit_seconds();
  for (const MessageBatch& batch : received_.close()) {
    submitter_time_ += each;
    world_.network.at(submitter_time_, [this, to = batch.peer] {
      tell(to, [this, to] { world_.ranks[to]->confirm(rank_); });
    });
  }
  for (const MessageBatch& batch : sent_.close()) {
    submitter_time_ += each;
    backlog_.add(batch.peer);
  }
}

void SimulatedRank::confirm(int peer) {
  backlog_.confirm(peer);
  wake_if_free();
}

void SimulatedRank::wake_if_free() {
  if (!asleep_ || !may_submit()) return;
  asleep_ = false;
  world_.network.at(now(), [this] { resume(); });
}

void SimulatedRank::meet(std::int64_t message, Half half) {
  const auto [entry, fresh] = unmatched_.try_emplace(message, half);
  if (fresh) return;
  const Half other = entry->second;
  unmatched_.erase(entry);
  unblock(std::max(half.receive, other.receive), std::max(half.chain, other.chain));
}

void SimulatedRank::when_polling(Network::Event event) {
  if (world_.hand_coded() && !workers_.any_idle()) return unnoticed_.push_back(std::move(event));
  event();
}

void SimulatedRank::end_task(Index id, double seconds) {
  std::vector<Index> waiting;
  for (const Use& own : uses_of(id)) {
    if (own.mode != Mode::commute) continue;
    const auto lock = locks_.extract(own.datum);
    waiting.insert(waiting.end(), lock.mapped().begin(), lock.mapped().end());
  }
  for (const Index other : waiting) offer_task(other);
  operations_[id].chain += seconds;
  end(id);
  for (const Network::Event& event : std::exchange(unnoticed_, {})) event();
}

void SimulatedRank::end(Index id) {
  Operation& operation = operations_[id];
  operation.ended = true;
  world_.longest_chain = std::max(world_.longest_chain, operation.chain);
  last_end_ = now();
  --pending_;
  for (const Use& own : uses_of(id)) unuse(own.datum);

  // The list runs from the last successor to the first; they get ready in the order of submission.
  Index edge = -1;
  for (Index rest = operation.successors; rest >= 0;) {
    const Index earlier = edges_[rest].next;
    edges_[rest].next = edge;
    edge = rest;
    rest = earlier;
  }
  for (; edge >= 0; edge = edges_[edge].next) unblock(edges_[edge].to, operation.chain);
  wake_if_free();
}

}  // namespace starinv
