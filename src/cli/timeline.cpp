#include "cli/timeline.hpp"

#include <fmt/format.h>

#include <set>

#include "cli/run.hpp"

namespace starinv::cli {
namespace {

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
    label("thread", worker.device_name(), worker.worker);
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
