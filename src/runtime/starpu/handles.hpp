#pragma once

#include <starpu.h>

#include <list>
#include <unordered_map>
#include <vector>

#include "base/pool.hpp"
#include "codelets/problem.hpp"
#include "codelets/task.hpp"

namespace starinv {

/// Data that StarPU knows, for as long as this lives. Ending it waits for the data's tasks.
class Handle {
 public:
  /// A workspace takes its memory from the pool.
  Handle(const Data& data, const Problem& problem, Pool& pool);
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle();

  starpu_data_handle_t starpu() const { return starpu_; }
  void* on_host() const { return on_host_; }
  std::size_t bytes() const { return bytes_; }
  /// What it counts against the window.
  Offset window_bytes() const { return in_window_ ? static_cast<Offset>(bytes_) : 0; }

  int users = 1;  ///< Tasks and messages that have not ended, and one until it is dropped.

 private:
  friend class Handles;

  std::size_t bytes_;
  bool in_window_;
  Pool::Buffer workspace_{};  ///< Null for stored data.
  void* on_host_ = nullptr;
  starpu_data_handle_t starpu_ = nullptr;
  std::list<Handle>::iterator place_;
};

/// Owns the handles of a run, and registers data on first use. For the submitting thread alone.
class Handles {
 public:
  Handles(std::span<const Problem> problems, Pool& pool);

  Handle& get(const Data& data);

  /// Forgets the data's name; null if it had none. The handle lives until release().
  Handle* drop(Key key);
  /// Drops all that does not outlast a stage, or everything.
  std::vector<Handle*> drop_transient();
  std::vector<Handle*> drop_all();
  void release(Handle& handle);

  /// Those that hold the data on the host; null if they are unknown.
  const Pages* pages_of(const Data& data, const Handle& handle) const {
    return data.offset < 0 ? pool_.pages_of(handle.on_host()) : problems_[data.lane].pages;
  }

  /// Workspace bytes that count against the window, ever taken.
  Offset window_bytes() const { return window_bytes_; }

 private:
  std::span<const Problem> problems_;  ///< By lane.
  Pool& pool_;
  std::list<Handle> alive_;
  std::unordered_map<std::int64_t, Handle*> named_;
  std::vector<Key> transient_;
  Offset window_bytes_ = 0;
};

}  // namespace starinv
