#include "runtime/statistics/tally.hpp"

#include <algorithm>
#include <array>

#include "base/clock.hpp"
#include "runtime/statistics/clock_offset.hpp"

namespace starinv {
namespace {

/// A step's name as it travels.
using Name = std::array<char, 24>;

Name pack(const std::string& text) {
  Name name{};
  text.copy(name.data(), name.size() - 1);
  return name;
}

template <class T>
std::map<std::string, T> sum_by_name(const std::map<std::string, T>& values, const Comm& comm) {
  if (comm.size() == 1) return values;
  struct Item {
    Name name;
    T value;
  };
  const auto to_list = [](const std::map<std::string, T>& from) {
    std::vector<Item> list;
    list.reserve(from.size());
    for (const auto& [name, value] : from) list.push_back({pack(name), value});
    return list;
  };
  const auto to_sums = [](const std::vector<Item>& from) {
    std::map<std::string, T> sums;
    for (const Item& item : from) sums[item.name.data()] += item.value;
    return sums;
  };
  std::vector<Item> list = to_list(to_sums(comm.gather<Item>(to_list(values))));
  comm.broadcast(list);
  return to_sums(list);
}

/// On rank 0 and by its clock, in the order in which they started.
std::vector<TaskEvent> gather_events(const std::vector<TaskEvent>& events, const Comm& comm) {
  struct Packed {
    Name step;
    Index supernode;
    int rank;
    int worker;
    double start;
    double end;
  };
  const double offset = clock_offset(comm, now);
  std::vector<Packed> packed;
  packed.reserve(events.size());
  for (const TaskEvent& event : events) {
    packed.push_back({pack(event.step), event.supernode, comm.rank(), event.worker,
                      event.start + offset, event.end + offset});
  }
  packed = comm.gather<Packed>(packed);
  std::sort(packed.begin(), packed.end(),
            [](const Packed& a, const Packed& b) { return a.start < b.start; });
  std::vector<TaskEvent> all;
  all.reserve(packed.size());
  for (const Packed& event : packed) {
    all.push_back(
        {event.step.data(), event.supernode, event.rank, event.worker, event.start, event.end});
  }
  return all;
}

}  // namespace

TaskCounts sum_counts(const TaskCounts& counts, const Comm& comm) {
  return sum_by_name(counts, comm);
}

void accumulate(RunStatistics& sum, const RunStatistics& run) {
  sum.seconds += run.seconds;
  sum.submit_seconds += run.submit_seconds;
  sum.waiting_seconds += run.waiting_seconds;
  sum.flops += run.flops;
  if (!run.kernel.empty()) sum.kernel = run.kernel;
  if (!run.scheduler.empty()) sum.scheduler = run.scheduler;
  sum.messages += run.messages;
  sum.bytes_sent += run.bytes_sent;
  for (const auto& [step, tasks] : run.tasks) sum.tasks[step] += tasks;
  for (const auto& [device, tasks] : run.tasks_by_device) sum.tasks_by_device[device] += tasks;
  for (const auto& [step, seconds] : run.step_seconds) sum.step_seconds[step] += seconds;
  sum.events.insert(sum.events.end(), run.events.begin(), run.events.end());
  for (const Traffic& more : run.traffic) {
    const auto link = [](const Traffic& traffic) { return std::pair(traffic.from, traffic.to); };
    auto at = std::ranges::lower_bound(sum.traffic, link(more), {}, link);
    if (at == sum.traffic.end() || link(*at) != link(more))
      at = sum.traffic.insert(at, {more.from, more.to});
    at->messages += more.messages;
    at->bytes += more.bytes;
  }
  if (sum.workers.empty()) {
    sum.workers = run.workers;
    return;
  }
  for (std::size_t w = 0; w < std::min(sum.workers.size(), run.workers.size()); ++w) {
    sum.workers[w].busy_seconds += run.workers[w].busy_seconds;
    sum.workers[w].idle_seconds += run.workers[w].idle_seconds;
    sum.workers[w].submit_seconds += run.workers[w].submit_seconds;
  }
}

void combine(RunStatistics& statistics, const Comm& comm) {
  statistics.seconds = comm.max(statistics.seconds);
  statistics.submit_seconds = comm.max(statistics.submit_seconds);
  statistics.waiting_seconds = comm.sum(statistics.waiting_seconds);
  statistics.tasks = sum_counts(statistics.tasks, comm);
  statistics.tasks_by_device = sum_counts(statistics.tasks_by_device, comm);
  statistics.step_seconds = sum_by_name(statistics.step_seconds, comm);
  statistics.messages = comm.sum(statistics.messages);
  statistics.bytes_sent = comm.sum(statistics.bytes_sent);
  comm.broadcast(statistics.scheduler);
  comm.broadcast(statistics.kernel);

  for (WorkerTimes& worker : statistics.workers) worker.rank = comm.rank();
  for (Traffic& traffic : statistics.traffic) traffic.from = comm.rank();
  statistics.workers = comm.gather<WorkerTimes>(statistics.workers);
  statistics.traffic = comm.gather<Traffic>(statistics.traffic);
  if (comm.any(!statistics.events.empty()))
    statistics.events = gather_events(statistics.events, comm);
}

}  // namespace starinv
