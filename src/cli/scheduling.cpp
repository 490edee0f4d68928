#include "cli/scheduling.hpp"

#include <set>

#include "cli/run.hpp"

namespace starinv::cli {
namespace {

const char* device_of(const WorkerTimes& worker) { return worker.accelerator ? "opencl" : "cpu"; }

void record_workers(Report& report, const std::vector<WorkerTimes>& workers) {
  for (std::size_t i = 0; i < workers.size(); ++i) {
    const auto key = [i](const char* field) { return fmt::format("workers/{}/{}", i, field); };
    report.set(key("rank"), Offset{workers[i].rank});
    report.set(key("worker"), Offset{workers[i].worker});
    report.set(key("device"), std::string(device_of(workers[i])));
    report.set(key("busy_seconds"), workers[i].busy_seconds);
    report.set(key("idle_seconds"), workers[i].idle_seconds);
    report.set(key("submit_seconds"), workers[i].submit_seconds);
  }
}

void record_traffic(Report& report, const std::vector<Traffic>& traffic) {
  if (traffic.empty()) report.set("traffic", std::vector<Offset>());
  for (std::size_t i = 0; i < traffic.size(); ++i) {
    const auto key = [i](const char* field) { return fmt::format("traffic/{}/{}", i, field); };
    report.set(key("from"), Offset{traffic[i].from});
    report.set(key("to"), Offset{traffic[i].to});
    report.set(key("messages"), traffic[i].messages);
    report.set(key("bytes"), traffic[i].bytes);
  }
}

/// Chrome's trace events: a process is a rank, a thread is a worker, and times are microseconds.
/// It can be large, and holds no text of the user's, so it is written without a JSON library.
class Trace {
 public:
  explicit Trace(double origin) : origin_(origin) {}

  void add(const char* phase, const RunStatistics& run) {
    for (const WorkerTimes& worker : run.workers) name(worker);
    for (const TaskEvent& task : run.events) {
      item(fmt::format(R"("name":"{0}","cat":"{1}","ph":"X","pid":{2},"tid":{3},"ts":{4:.3f},)"
                       R"("dur":{5:.3f},"args":{{"step":"{0}","supernode":{6},"rank":{2},)"
                       R"("worker":{3}}})",
                       task.step, phase, task.rank, task.worker, 1e6 * (task.start - origin_),
                       1e6 * (task.end - task.start), task.supernode));
    }
  }

  std::string json() && { return std::move(text_) + "\n]}\n"; }

 private:
  void name(const WorkerTimes& worker) {
    if (!named_.emplace(worker.rank, worker.worker).second) return;
    const auto label = [&](const char* what, const char* noun, int number) {
      item(fmt::format(R"("name":"{}_name","ph":"M","pid":{},"tid":{},"args":{{"name":"{} {}"}})",
                       what, worker.rank, worker.worker, noun, number));
    };
    if (worker.worker == 0) label("process", "rank", worker.rank);
    label("thread", device_of(worker), worker.worker);
  }

  void item(const std::string& fields) {
    text_ += text_.back() == '[' ? "\n{" : ",\n{";
    text_ += fields + "}";
  }

  double origin_;
  std::set<std::pair<int, int>> named_;
  std::string text_ = R"({"displayTimeUnit":"ms","traceEvents":[)";
};

}  // namespace

std::string scheduler_list() {
  std::string text;
  for (const Scheduler& scheduler : schedulers())
    text += fmt::format("{:<33}{}\n", scheduler.name, scheduler.description);
  return text +
         fmt::format("{:<33}{}", "PLUGIN.so", "a shared library that exports starinv_scheduler()");
}

void record_scheduling(Run& run, const RunStatistics& inversion, const Bounds& bounds) {
  run.report.set("makespan_seconds", inversion.seconds);
  run.report.set("work_seconds", bounds.work_seconds);
  run.report.set("critical_path_seconds", bounds.critical_path_seconds);
  run.report.set("lower_bound_seconds", bounds.lower_bound_seconds);
  record_workers(run.report, inversion.workers);
  // A large simulation keeps the totals alone.
  if (inversion.messages == 0 || !inversion.traffic.empty())
    record_traffic(run.report, inversion.traffic);
  run.summary.line("schedule", "makespan {}, lower bound {}, critical path {}, work {}",
                   duration(inversion.seconds), duration(bounds.lower_bound_seconds),
                   duration(bounds.critical_path_seconds), duration(bounds.work_seconds));
}

void write_timeline(Run& run, const RunStatistics& factorization, const RunStatistics& inversion) {
  if (run.timeline == nullptr) return;
  // Events come in the order of their starts. SuperLU_DIST's factorization has none.
  const std::vector<TaskEvent>& first =
      factorization.events.empty() ? inversion.events : factorization.events;
  Trace trace(first.empty() ? 0 : first.front().start);
  trace.add("factorization", factorization);
  trace.add("inversion", inversion);
  run.timeline->write(run.job.root() ? std::move(trace).json() : "");
}

}  // namespace starinv::cli
