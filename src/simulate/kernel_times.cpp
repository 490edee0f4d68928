#include "simulate/kernel_times.hpp"

#include <mutex>
#include <random>

#include "analysis/cost_model.hpp"
#include "base/memory.hpp"
#include "base/parallel.hpp"
#include "codelets/cost.hpp"
#include "codelets/job.hpp"
#include "kernels/subnormals.hpp"
#include "simulate/thread_clock.hpp"

namespace starinv {
namespace {

constexpr double work_of_a_sample = 8e8;  // Of one step and size, unless a single task has more.
constexpr double most_sampled_work = 1e10;
constexpr double most_sampled_tasks = 64;
constexpr int most_sampled_ranks = 61;
constexpr int most_benches = 16;
constexpr Index reference_order = 256;

int size_class(double work) { return std::ilogb(work) / 2; }

/// Runs tasks on blank data. Their buffers move through an arena, so that as in a real run few of
/// them are in a cache.
template <class T>
class Bench {
 public:
  Bench(const Layout& layout, Symmetry symmetry)
      : problem_{layout, symmetry, scalars_of<T>, nullptr, {.findings = &findings_}},
        arena_(large_vector<T>(std::min<Offset>(layout.structure().factor_nnz(), 1 << 22))) {}

  double time(const Task& task) {
    const std::vector<void*> buffers = place(task);
    Job<T> job(problem_, task, buffers, scratch_);
    const FlushedSubnormals flushed;
    const double start = thread_seconds();
    if constexpr (is_complex<T>) {
      task.codelet->run_complex(job);
    } else {
      task.codelet->run_real(job);
    }
    const double seconds = thread_seconds() - start;
    // What is left of a pivot block would be a large multiplier in a later task.
    std::fill(static_cast<T*>(buffers[0]), arena_.data() + used_, T{});
    return seconds;
  }

  /// Of a square product.
  double seconds_per_flop() {
    Scratch::Frame frame(scratch_);
    const Dense<T> a = take_dense<T>(frame, reference_order, reference_order);
    const Dense<T> c = take_dense<T>(frame, reference_order, reference_order);
    clear(a);
    gemm(1, a, Op::none, a, Op::none, 0, c, scratch_);
    const double start = thread_seconds();
    gemm(1, a, Op::none, a, Op::none, 0, c, scratch_);
    return (thread_seconds() - start) / ((is_complex<T> ? 8 : 2) * std::pow(reference_order, 3));
  }

 private:
  std::vector<void*> place(const Task& task) {
    std::size_t size = 0;
    for (const Access& access : task.accesses) size += padded(access.data.size);
    if (size > arena_.size()) arena_ = large_vector<T>(size);
    if (used_ + size > arena_.size()) used_ = 0;
    touch_scratch(4 * task.accesses[0].data.size);
    std::vector<void*> buffers;
    for (const Access& access : task.accesses) {
      buffers.push_back(arena_.data() + used_);
      set_pivots(access.data, arena_.data() + used_);
      used_ += padded(access.data.size);
    }
    return buffers;
  }

  static std::size_t padded(Offset size) { return (size + 7) / 8 * 8; }

  /// A worker pays for fresh pages once, not in every task.
  void touch_scratch(Offset size) {
    if (size <= touched_) return;
    touched_ = size;
    Scratch::Frame frame(scratch_);
    std::fill_n(frame.take<T>(size), size, T{});
  }

  void set_pivots(const Data& data, T* buffer) const {
    const Layout& layout = problem_.layout;
    if (data.kind == Kind::subtree) {
      const Subtree& subtree = layout.subtree(data.subtree());
      for (Index k = subtree.first; k < subtree.end; ++k)
        set_pivot({buffer + layout.panel_offset(k), layout.structure().width(k)});
    } else if (data.kind == Kind::tile && data.tile() == layout.pivot_of(data.tile())) {
      set_pivot({buffer, layout.width(data.tile())});
    }
  }

  /// The identity, before its factorization as well as after it.
  static void set_pivot(Pivot<T> pivot) {
    for (Index j = 0; j < pivot.width; ++j) {
      pivot.block()[j][j] = 1;
      pivot.diagonal()[j] = 1;
      pivot.subdiagonal()[j] = 0;
      pivot.order()[j] = j;
    }
  }

  Findings findings_;
  Problem problem_;
  std::vector<T> arena_;
  std::size_t used_ = 0;
  Scratch scratch_;
  Offset touched_ = 0;
};

}  // namespace

/// Draws tasks evenly from those of each step and size.
class KernelTimes::Sampler final : public Sink {
 public:
  struct Sample {
    std::vector<Task> tasks;
    std::size_t seen = 0;
  };
  using SizeAndStep = std::pair<int, const Codelet*>;
  std::map<SizeAndStep, Sample> samples;

  explicit Sampler(const KernelTimes& times) : times_(times) {}

  void submit(Task task) override {
    const double work = times_.work(task);
    if (work > most_sampled_work) return;
    const int size = size_class(work);
    const double wanted =
        std::clamp(work_of_a_sample / std::ldexp(2, 2 * size), 1.0, most_sampled_tasks);
    Sample& sample = samples[{size, task.codelet}];
    if (++sample.seen <= static_cast<std::size_t>(wanted)) {
      sample.tasks.push_back(std::move(task));
    } else if (const std::size_t at = random_() % sample.seen; at < sample.tasks.size()) {
      sample.tasks[at] = std::move(task);
    }
  }
  void set_priority(int /*priority*/) override {}
  void send(const Data& /*data*/, int /*to*/) override {}
  void receive(const Data& /*data*/, int /*from*/) override {}
  void drop(Key /*key*/) override {}
  void end_stage(StageEnd /*how*/) override {}

 private:
  const KernelTimes& times_;
  std::minstd_rand random_{1};
};

KernelTimes::KernelTimes(const Workload& workload, const Cluster& cluster)
    : workload_(workload), layout_(workload.plan.layout) {
  if (cluster.flop_rate > 0) {
    usual_seconds_per_work_ = 1 / cluster.flop_rate;
  } else if (workload.scalars == Scalars::complex) {
    calibrate<Complex>();
  } else {
    calibrate<double>();
  }
}

template <class T>
void KernelTimes::calibrate() {
  Sampler sampler(*this);
  const int ranks = std::min(layout_.ranks(), most_sampled_ranks);
  for (int i = 0; i < ranks; ++i) {
    Script script(sampler, workload_, i * layout_.ranks() / ranks);
    while (!script.ended()) script.advance();
  }
  // Workers share caches and memory, so as many run at once as the job and this machine have.
  const int workers = layout_.options().threads;
  const auto threads = static_cast<int>(
      std::min<Offset>({Offset{layout_.ranks()} * workers, available_processors(), most_benches}));
  memory_ = measure_memory_times(
      static_cast<double>(layout_.storage(0, 1) * Offset{sizeof(T)}) / workers, threads);
  std::mutex mutex;
  on_threads(threads, [&](int) {
    Bench<T> bench(layout_, workload_.symmetry);
    const double usual = bench.seconds_per_flop();
    std::map<Sampler::SizeAndStep, double> rates;
    for (const auto& [kind, sample] : sampler.samples) {
      if (sample.tasks.size() > 1) bench.time(sample.tasks.back());  // Warms the code.
      double seconds = 0;
      double total = 0;
      for (const Task& task : sample.tasks) {
        seconds += bench.time(task);
        total += work(task);
      }
      rates[kind] = seconds / total;
    }
    const std::lock_guard lock(mutex);
    usual_seconds_per_work_ += usual / threads;
    for (const auto& [kind, rate] : rates)
      seconds_per_work_[kind.second][kind.first] += rate / threads;
  });
}

double KernelTimes::work(const Task& task) const {
  const double field = flop_weight(workload_.scalars);
  const Data& first = task.accesses[0].data;
  if (first.kind == Kind::subtree) {
    // Beside their arithmetic, both phases pass over the same panels and fronts.
    const Subtree& subtree = layout_.subtree(first.subtree());
    const double spared =
        workload_.phase == Phase::inversion ? 0 : subtree.invert_flops - subtree.factor_flops;
    return field * sides_of(workload_.symmetry) * (subtree.cost - spared);
  }
  const std::string_view step = task.codelet->step;
  if (step != "gemm" && step != "update") return field * task_cost(task);
  // It gathers Z(J,I) or scatters into A(J,I), at the price that cost::small_inversion() puts on an
  // entry.
  const double entries = task.flops / (2 * layout_.width(first.tile()));
  return field *
         (task_cost(task) + entries * (cost::small_inversion(0, 1) - cost::small_inversion(0, 0)));
}

double KernelTimes::seconds(const Task& task) const {
  const double amount = work(task);
  const auto step = seconds_per_work_.find(task.codelet);
  if (step == seconds_per_work_.end()) return amount * usual_seconds_per_work_;
  // The rate of its own size, else of the next larger one, else of the largest.
  auto rate = step->second.lower_bound(size_class(amount));
  if (rate == step->second.end()) --rate;
  return amount * rate->second;
}

}  // namespace starinv
