#include "simulate/rank.hpp"

#include "invert/steps.hpp"

namespace starinv {

SimulatedRank::SimulatedRank(World& world, int rank)
    : world_(world),
      rank_(rank),
      window_(world.plan.layout.options().threads),
      busy_seconds_(world.plan.layout.options().threads, 0) {
  for (int worker = count(busy_seconds_) - 1; worker >= 0; --worker)
    idle_workers_.push_back(worker);
}

void SimulatedRank::resume() {
  const Schedule& schedule = world_.plan.schedule;
  const TaskGraph graph{*this, world_.plan.layout, rank_, world_.options.symmetry};
  const double start = submitter_time_ = now();
  while (stage_ < count(schedule.stages)) {
    asleep_ = !may_submit();
    if (asleep_) return;
    wait_ = Wait::none;
    submit_inversion_stage(graph, schedule, stage_++);
    if (submitter_time_ > start) return world_.network.at(submitter_time_, [this] { resume(); });
  }
}

bool SimulatedRank::may_submit() const {
  if (wait_ == Wait::for_all) return pending_ == 0;
  return wait_ == Wait::none || window_.has_room(window_bytes_, pending_);
}

void SimulatedRank::submit(Task task) {
  const Index id = begin(Type::task);
  const double seconds = world_.times.seconds(task);
  operations_[id].priority_or_peer = priority_;
  operations_[id].seconds = seconds;
  StepTotal& step = world_.steps[task.codelet];
  step = {task.codelet, step.tasks + 1, step.seconds + seconds};
  for (const Access& use : task.accesses) access(id, use.data, use.mode);
  unblock(id, 0);
  start_tasks();
}

void SimulatedRank::send(const Data& data, int to) {
  const Index id = begin(Type::send);
  Operation& send = operations_[id];
  send.priority_or_peer = to;
  send.bytes = bytes_of(data);
  send.message = message_name(data, rank_);
  Traffic& traffic = traffic_[to];
  traffic = {rank_, to, traffic.messages + 1, traffic.bytes + send.bytes};
  access(id, data, Mode::read);
  unblock(id, 0);
}

void SimulatedRank::receive(const Data& data, int from) {
  const Index id = begin(Type::receive);
  access(id, data, Mode::write);
  meet(message_name(data, from), {id, 0});
}

void SimulatedRank::end_stage(StageEnd how) {
  dependencies_.end_stage();
  while (first_workspace_of_stage_ < count(workspaces_)) unuse(first_workspace_of_stage_++);
  window_.end_stage(std::exchange(stage_bytes_, 0));
  if (window_.is_full(window_bytes_, pending_)) wait_ = Wait::for_room;
  if (how == StageEnd::fence) wait_ = Wait::for_all;
}

Offset SimulatedRank::bytes_of(const Data& data) const {
  return data.size * starinv::bytes_of(scalars_in(world_.options));
}

Index SimulatedRank::begin(Type type) {
  submitter_time_ += cluster().submit_seconds;
  operations_.push_back({.type = type, .first_use = count(uses_), .submitted = submitter_time_});
  ++pending_;
  return count(operations_) - 1;
}

void SimulatedRank::access(Index id, const Data& data, Mode mode) {
  Operation& operation = operations_[id];
  Dependencies::Handle& handle = dependencies_.access(id, data, mode, [&](Index earlier) {
    Operation& before = operations_[earlier];
    operation.chain = std::max(operation.chain, before.chain);
    if (before.ended) return;
    edges_.push_back({id, before.successors});
    before.successors = count(edges_) - 1;
    ++operation.blockers;
  });
  if (data.offset >= 0 || data.lasting) return;
  if (handle.workspace < 0) {
    handle.workspace = count(workspaces_);
    workspaces_.push_back({bytes_of(data), 1});  // Its stage is a user.
    window_bytes_ += bytes_of(data);
    stage_bytes_ += bytes_of(data);
  }
  ++workspaces_[handle.workspace].users;
  uses_.push_back(handle.workspace);
}

void SimulatedRank::unuse(Index workspace) {
  if (--workspaces_[workspace].users == 0) window_bytes_ -= workspaces_[workspace].bytes;
}

void SimulatedRank::unblock(Index id, double chain) {
  Operation& operation = operations_[id];
  operation.chain = std::max(operation.chain, chain);
  if (--operation.blockers > 0) return;
  if (operation.submitted <= now()) return make_ready(id);
  world_.network.at(operation.submitted, [this, id] {
    make_ready(id);
    start_tasks();
  });
}

void SimulatedRank::make_ready(Index id) {
  const Operation& operation = operations_[id];
  if (operation.type == Type::task) {
    ready_.emplace(operation.priority_or_peer, -turns_++, id);
  } else if (operation.type == Type::send) {
    sends_.push(id);
    if (sends_.size() == 1) start_send();
  } else {
    end(id);
  }
}

void SimulatedRank::start_tasks() {
  while (!ready_.empty() && !idle_workers_.empty()) {
    const Index id = std::get<2>(ready_.top());
    const int worker = idle_workers_.back();
    ready_.pop();
    idle_workers_.pop_back();
    const double seconds = operations_[id].seconds;
    busy_seconds_[worker] += seconds;
    // The submitting thread has no core of its own, so the workers lose its time.
    world_.network.at(now() + seconds + cluster().submit_seconds, [this, id, worker] {
      idle_workers_.push_back(worker);
      end(id);
      start_tasks();
    });
  }
}

void SimulatedRank::start_send() {
  const Operation& send = operations_[sends_.front()];
  world_.network.transfer(rank_, send.priority_or_peer, send.bytes, [this] { end_send(); });
}

void SimulatedRank::end_send() {
  const Index id = sends_.front();
  sends_.pop();
  if (!sends_.empty()) start_send();
  world_.network.at(now() + cluster().latency, [this, id] {
    const Operation& send = operations_[id];
    SimulatedRank& receiver = *world_.ranks[send.priority_or_peer];
    receiver.meet(send.message, {-1, send.chain});
    receiver.start_tasks();
  });
  end(id);
  start_tasks();
}

void SimulatedRank::meet(std::int64_t message, Half half) {
  const auto [entry, fresh] = unmatched_.try_emplace(message, half);
  if (fresh) return;
  const Half other = entry->second;
  unmatched_.erase(entry);
  unblock(std::max(half.receive, other.receive), std::max(half.chain, other.chain));
}

void SimulatedRank::end(Index id) {
  Operation& operation = operations_[id];
  operation.ended = true;
  operation.chain += operation.seconds;
  world_.longest_chain = std::max(world_.longest_chain, operation.chain);
  world_.last_end = now();
  --pending_;
  const Index end_use = id + 1 < count(operations_) ? operations_[id + 1].first_use : count(uses_);
  for (Index use = operation.first_use; use < end_use; ++use) unuse(uses_[use]);

  // The list runs from the last successor to the first; they get ready in the order of submission.
  Index edge = -1;
  for (Index rest = operation.successors; rest >= 0;) {
    const Index earlier = edges_[rest].next;
    edges_[rest].next = edge;
    edge = rest;
    rest = earlier;
  }
  for (; edge >= 0; edge = edges_[edge].next) unblock(edges_[edge].to, operation.chain);

  if (asleep_ && may_submit()) {
    asleep_ = false;
    world_.network.at(now(), [this] { resume(); });
  }
}

}  // namespace starinv
