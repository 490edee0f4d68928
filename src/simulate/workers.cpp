#include "simulate/workers.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "schedulers/own_policies.hpp"
#include "schedulers/watchdog.hpp"

namespace starinv {

bool SimulatedWorkers::Offer::runs_on(int on) const { return std::isfinite(seconds_on(on)); }

double SimulatedWorkers::Offer::seconds_on(int on) const {
  return crew->is_accelerator(on) ? facts.accelerator_seconds : facts.cpu_seconds;
}

std::size_t SimulatedWorkers::Offer::missing_bytes(int on) const {
  return crew->memories_.missing_bytes(uses, crew->place_of(on));
}

double SimulatedWorkers::Offer::transfer_seconds(int on) const {
  return crew->memories_.transfer_seconds(uses, crew->place_of(on));
}

void SimulatedWorkers::Offer::prefetch(int on) {
  if (prefetched || !runs_on(on)) return;
  prefetched = true;
  crew->memories_.prefetch(uses, crew->place_of(on), priority, crew->now());
}

template <class Call>
auto SimulatedWorkers::in_policy(Call call) {
  try {
    return call();
  } catch (...) {
    blame(throwing_fault());
  }
}

void SimulatedWorkers::blame(const std::string& fault) const {
  blame_policy(world_.platform.scheduler, fault);
}

SimulatedWorkers::SimulatedWorkers(World& world, int rank, Memories& memories, OnEnd on_end)
    : world_(world),
      rank_(rank),
      memories_(memories),
      on_end_(std::move(on_end)),
      cpus_(world.workload.plan.layout.options().threads),
      workers_(cpus_ + world.accelerators()),
      idle_(count(workers_)) {
  policy_ = in_policy([this] { return world_.platform.policy->make(*this); });
  for (int worker = count(workers_) - 1; worker >= 0; --worker) asking_.push_back(worker);
}

void SimulatedWorkers::offer(Index id, const TaskFacts& facts, std::vector<Use> uses) {
  if (spare_offers_.empty()) spare_offers_.push_back(&offers_.emplace_back());
  Offer& task = *spare_offers_.back();
  spare_offers_.pop_back();
  task.step = facts.codelet->step;
  task.supernode = facts.supernode;
  task.priority = facts.priority;
  task.flops = facts.flops;
  // Our default uses the origin only to find warm caches, and there are none here.
  task.origin = world_.platform.policy == &locality_policy ? -1 : origin_;
  task.crew = this;
  task.id = id;
  task.facts = facts;
  task.uses = std::move(uses);
  task.held = true;
  task.prefetched = false;
  if (held_++ == 0) refused_since_ = now();
  in_policy([&] { policy_->push(task); });
}

void SimulatedWorkers::start_tasks() {
  for (Index at = count(asking_) - 1; at >= 0 && held_ > 0; --at) {
    const int worker = asking_[at];
    auto* task = static_cast<Offer*>(in_policy([&] { return policy_->pop(worker); }));
    if (task == nullptr) continue;
    if (!task->held) blame("has given out a task twice");
    if (!task->runs_on(worker)) blame(misplacing_fault(task->step, worker));
    asking_.erase(asking_.begin() + at);
    start(*task, worker);
  }
  if (held_ > 0 && idle_ == size()) ask_again_later();
}

void SimulatedWorkers::start(Offer& task, int worker) {
  Worker& own = workers_[worker];
  task.held = false;
  task.worker = worker;
  --held_;
  count_waiting();
  if (own.tasks++ == 0) --idle_;

  const bool offloaded = is_accelerator(worker);
  const double free = std::max(now(), own.free_from) + (offloaded ? 0 : std::exchange(delay_, 0));
  const double begin = std::max(free, memories_.acquire(task.uses, place_of(worker), now()));
  const double seconds = task.seconds_on(worker);
  waiting_seconds_ += begin - free;
  own.busy_seconds += seconds;
  // The submitting thread has no core of its own, so the CPU workers lose its time.
  own.free_from = begin + seconds + (offloaded ? 0 : world_.submit_seconds());
  world_.network.at(own.free_from, [this, &task] { finish(task); });
  if (offloaded) {
    world_.network.at(begin, [this, worker] {
      asking_.insert(asking_.begin(), worker);
      start_tasks();
    });
  }

  const Codelet* codelet = task.facts.codelet;
  StepTotal& step = world_.steps[codelet];
  step = {codelet, step.tasks + 1, step.offloaded + (offloaded ? 1 : 0), step.seconds + seconds};
  if (world_.platform.timeline)
    world_.events.push_back({codelet, task.supernode, rank_, worker, begin, begin + seconds});
}

void SimulatedWorkers::finish(Offer& task) {
  const int worker = task.worker;
  count_waiting();
  if (--workers_[worker].tasks == 0) ++idle_;
  if (!is_accelerator(worker)) asking_.push_back(worker);
  memories_.release(task.uses, place_of(worker));
  refused_since_ = now();
  origin_ = worker;
  on_end_(task.id, task.seconds_on(worker));
  origin_ = -1;
  spare_offers_.push_back(&task);
  start_tasks();
}

// Real workers go on asking, so a policy may hold a task back for a time.
void SimulatedWorkers::ask_again_later() {
  constexpr double brief_nap = 5e-5;
  const double refused = now() - refused_since_;
  if (will_ask_again_ || refused > stall_seconds()) return;
  will_ask_again_ = true;
  world_.network.at(now() + std::max(brief_nap, refused / 8), [this] {
    will_ask_again_ = false;
    start_tasks();
  });
}

void SimulatedWorkers::require_none_withheld() const {
  if (held_ > 0) blame(withholding_fault(held_, stall_seconds()));
}

void SimulatedWorkers::note_submission(double until) {
  count_waiting();
  counted_until_ = std::max(counted_until_, until);
}

double SimulatedWorkers::waiting_seconds(double until) const {
  return waiting_seconds_ + idle_ * std::max(0.0, until - counted_until_);
}

void SimulatedWorkers::count_waiting() {
  waiting_seconds_ = waiting_seconds(now());
  counted_until_ = std::max(counted_until_, now());
}

}  // namespace starinv
