#include "runtime/tally.hpp"

namespace starinv {

TaskCounts sum_counts(const TaskCounts& counts, const Comm& comm) {
  struct Count {
    char name[32];
    Offset value;
  };
  std::vector<Count> list;
  const auto pack = [&](const TaskCounts& from) {
    list.clear();
    for (const auto& [name, value] : from)
      name.copy(list.emplace_back(Count{{}, value}).name, sizeof(Count::name) - 1);
  };
  const auto unpack = [](const std::vector<Count>& from) {
    TaskCounts sums;
    for (const Count& item : from) sums[item.name] += item.value;
    return sums;
  };
  pack(counts);
  pack(unpack(comm.gather<Count>(list)));
  comm.broadcast(list);
  return unpack(list);
}

void combine(RunStatistics& statistics, const Comm& comm) {
  statistics.seconds = comm.max(statistics.seconds);
  statistics.submit_seconds = comm.max(statistics.submit_seconds);
  statistics.tasks = sum_counts(statistics.tasks, comm);
  statistics.tasks_by_device = sum_counts(statistics.tasks_by_device, comm);
  statistics.messages = comm.sum(statistics.messages);
  statistics.bytes_sent = comm.sum(statistics.bytes_sent);
}

}  // namespace starinv
