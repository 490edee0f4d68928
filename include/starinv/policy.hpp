/// @file
/// Scheduling policies that run both under StarPU and in the simulator. A plug-in needs this header
/// alone, and links to nothing; docs/how-to/policies.md has a whole one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>

namespace starinv {

/// The workers of one rank, which are numbered from 0. It outlives the policy.
class WorkerSet {
 public:
  virtual int size() const = 0;
  virtual bool is_accelerator(int worker) const = 0;
  /// In seconds from an arbitrary start. In a simulation, this is the simulated time.
  virtual double now() const = 0;

 protected:
  ~WorkerSet() = default;
};

/// A task that waits for no other. It is valid from push() until pop() has returned it.
class ReadyTask {
 public:
  const char* step = "";       ///< As in reports, such as "gemm". The text is never freed.
  std::int32_t supernode = 0;  ///< Of a subtree, its last one.
  int priority = 0;            ///< From the priority list; higher goes first.
  double flops = 0;            ///< A complex multiply-add counts 8.
  /// The worker whose last task made this one ready. -1 if a message or its submission did.
  int origin = -1;

  /// An accelerator runs only large tasks of the top.
  virtual bool runs_on(int worker) const = 0;
  /// The expected time once its data is in place. Infinite on a worker that cannot run it.
  virtual double seconds_on(int worker) const = 0;
  /// How much of its input is neither in that worker's memory nor on the way there.
  virtual std::size_t missing_bytes(int worker) const = 0;
  /// The expected time to bring those bytes.
  virtual double transfer_seconds(int worker) const = 0;
  /// Starts to bring them. Only the first call counts.
  virtual void prefetch(int worker) = 0;

 protected:
  ~ReadyTask() = default;
};

/// Each rank has one of its own, which may serve several runs. Calls never overlap, and must not
/// wait. An exception ends the run with an error.
class Policy {
 public:
  virtual ~Policy() = default;

  /// This task has become ready.
  virtual void push(ReadyTask& task) = 0;

  /// A task that runs on this worker, or null, after which the worker will ask again. A policy that
  /// goes on refusing all workers while it holds tasks ends the run with an error.
  virtual ReadyTask* pop(int worker) = 0;
};

/// What STARINV_POLICY exports.
struct PolicyEntry {
  static constexpr int current_version = 1;

  int version;
  const char* name;
  std::unique_ptr<Policy> (*make)(const WorkerSet& workers);

  /// For a policy whose constructor takes the workers, or nothing.
  template <class Type>
  static constexpr PolicyEntry of(const char* name) {
    return {current_version, name,
            []([[maybe_unused]] const WorkerSet& workers) -> std::unique_ptr<Policy> {
              if constexpr (std::is_constructible_v<Type, const WorkerSet&>) {
                return std::make_unique<Type>(workers);
              } else {
                return std::make_unique<Type>();
              }
            }};
  }
};

}  // namespace starinv

/// Makes a shared library a plug-in. Write it once, outside any namespace. Reports show the name.
#define STARINV_POLICY(Type, name)                                                         \
  extern "C" [[gnu::visibility("default")]] const starinv::PolicyEntry* starinv_policy() { \
    static const starinv::PolicyEntry entry = starinv::PolicyEntry::of<Type>(name);        \
    return &entry;                                                                         \
  }
