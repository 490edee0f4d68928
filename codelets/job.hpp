#pragma once

#include <array>
#include <span>

#include "codelets/problem.hpp"
#include "codelets/task.hpp"
#include "kernels/device/steps.hpp"

namespace starinv {

/// One of a task's accesses, with the buffer that holds its data.
template <class T>
struct Operand {
  Submatrix<T> part;  ///< For a subtree, `data` alone.
  Key key;
  Mode mode;
  T* on_host;  ///< On a device, where the host keeps the data. That copy may be out of date.

  T* data() const { return part.data; }
  Dense<T> dense() const { return part.dense(); }
  Pivot<T> pivot() const { return {part.data, count(part.columns)}; }
  DevicePivot<T> device_pivot() const { return {part.data, {on_host, count(part.columns)}}; }
  /// 0 if the task is the first to write the buffer, else 1.
  double beta() const { return mode == Mode::write ? 0 : 1; }
};

/// A task as a worker sees it. A codelet names its operands in the order of the task's accesses:
///
///     const auto [sum, normalized] = job.template next<2>();
///     const auto sources = job.rest();
template <class T>
class Job {
 public:
  /// On a device the buffers are its own, and `on_host` has the host's.
  Job(const Problem& shared, const Task& own, std::span<void* const> buffers, Scratch& temporary,
      std::span<void* const> on_host = {})
      : problem(shared),
        layout(shared.layout),
        task(own),
        scratch(temporary),
        buffers_(buffers),
        on_host_(on_host.empty() ? buffers : on_host),
        skipping_(shared.skipping) {}

  const Problem& problem;
  const Layout& layout;
  const Task& task;
  Scratch& scratch;

  Op reflection() const { return starinv::reflection(problem.symmetry); }

  /// Of a factorization: a pivot below its supernode has made this task's result worthless.
  bool is_futile() const {
    const Findings* findings = problem.stability.findings;
    return findings != nullptr && findings->has_given_up(task.supernode);
  }

  Stability stability() const {
    return problem.stability.from(layout.structure().first[task.supernode]);
  }

  Operand<T> next() {
    STARINV_ASSERT(has_next());
    const std::size_t at = taken_++;
    const Access& access = task.accesses[at];
    return {part_of(access.data, static_cast<T*>(buffers_[at])), access.data, access.mode,
            static_cast<T*>(on_host_[at])};
  }

  template <std::size_t Count>
  std::array<Operand<T>, Count> next() {
    std::array<Operand<T>, Count> operands;
    for (Operand<T>& operand : operands) operand = next();
    return operands;
  }

  /// One operand for each side that the matrix has.
  BySide<Operand<T>> next_by_side() { return next_by_side(problem.symmetry); }
  BySide<Operand<T>> next_by_side(Symmetry symmetry) {
    const Operand<T> lower = next();
    return {lower, symmetry == Symmetry::general ? next() : lower};
  }

  bool has_next() const { return taken_ < buffers_.size(); }

  std::vector<Operand<T>> rest() {
    std::vector<Operand<T>> operands;
    while (has_next()) operands.push_back(next());
    return operands;
  }

  /// The remaining operands, as sources of Z (side 0) or Zᵀ (side 1).
  std::vector<Source<T>> rest_as_sources(int side) { return next_sources(side, problem.symmetry); }
  /// Only as far as they belong to one lane, whose matrix has this symmetry.
  std::vector<Source<T>> next_sources(int side, Symmetry symmetry) {
    std::vector<Source<T>> sources;
    const std::size_t first = taken_;
    while (has_next() && task.accesses[taken_].data.lane == task.accesses[first].data.lane) {
      const Operand<T> operand = next();
      sources.push_back(
          {operand.part, layout.reading({operand.key.tile(), operand.key.side}, side, symmetry)});
    }
    return sources;
  }

  /// Does what Task::finish asks for.
  void finish(const Operand<T>& result) const {
    if (task.finish == Finish::symmetrize) symmetrize(result.dense(), reflection());
    if (task.finish == Finish::conjugate) conjugate_all(result.dense());
  }
  void finish(const Operand<T>& result, Device& device) const {
    const View view = view_of(result.part);
    if (task.finish == Finish::symmetrize)
      device.move(view.under(reflection()), view, {.keep_lower = true});
    if (task.finish == Finish::conjugate) device.move(view, view, {.conjugate = true});
  }

 private:
  Submatrix<T> part_of(const Key& key, T* buffer) {
    switch (key.kind) {
      case Kind::subtree:
        return {buffer};
      case Kind::contribution:
        return {buffer, layout.boundary(key.subtree()), layout.boundary(key.subtree())};
      case Kind::mirror:
        return {buffer, layout.columns(key.tile()), layout.rows(key.tile())};
      case Kind::halo: {
        const Halo& halo = halos_.emplace_back(layout.halo(key.tile(), key.peer));
        return {buffer, halo.rows, halo.columns};
      }
      default:
        return {buffer, layout.rows(key.tile()), layout.columns(key.tile()), key.side};
    }
  }

  std::span<void* const> buffers_;
  std::span<void* const> on_host_;
  SkippingScope skipping_;
  std::size_t taken_ = 0;
  std::vector<Halo> halos_;  ///< Keeps the row lists of the operands alive.
};

inline void run_on_cpu(const Problem& problem, const Task& task, std::span<void* const> buffers,
                       Scratch& scratch) {
  const auto run = [&]<class T>(void (*codelet)(Job<T>&)) {
    Job<T> job(problem, task, buffers, scratch);
    codelet(job);
  };
  problem.scalars == Scalars::complex ? run(task.codelet->run_complex)
                                      : run(task.codelet->run_real);
}

}  // namespace starinv
