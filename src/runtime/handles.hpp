#pragma once

#include <starpu.h>

#include <memory>
#include <unordered_map>
#include <vector>

#include "base/pool.hpp"
#include "codelets/job.hpp"

namespace starinv {

/// Data that StarPU knows.
struct Handle {
  starpu_data_handle_t starpu = nullptr;
  void* workspace = nullptr;  ///< From the pool, if it is not stored.
  std::size_t bytes = 0;
  bool stored = false;
  bool in_window = false;
  int users = 1;  ///< Tasks and messages that have not ended, and one until it is dropped.
};

/// Registers data on first use, with memory for workspaces. For the submitting thread alone.
class Handles {
 public:
  Handles(std::span<const Problem> problems, Pool& pool);

  Handle& get(const Data& data);

  /// Forgets the data's name; null if it had none. The caller passes it to release() after its last
  /// use.
  Handle* drop(Key key);
  /// Drops all that does not outlast a stage, or everything.
  std::vector<Handle*> drop_transient();
  std::vector<Handle*> drop_all();
  void release(Handle* handle);

  /// Workspace bytes that count against the window, ever taken.
  Offset window_bytes() const { return window_bytes_; }
  /// Workspaces then share one buffer, which lets messages travel but holds no valid data.
  bool out_of_memory() const { return out_of_memory_; }

 private:
  void* memory_for(const Data& data, Handle& handle);

  std::span<const Problem> problems_;  ///< By lane.
  Pool& pool_;
  Pages spare_;
  std::unordered_map<std::int64_t, Handle*> named_;
  std::vector<Key> transient_;
  Offset window_bytes_ = 0;
  bool out_of_memory_ = false;
};

}  // namespace starinv
