#pragma once

#include <unordered_map>
#include <vector>

#include "codelets/task.hpp"

namespace starinv {

/// Derives the dependencies among one rank's operations from their access modes, as StarPU does.
class Dependencies {
 public:
  struct Handle {
    Index writer = -1;
    std::vector<Index> readers;  ///< Since the writer.
    Index workspace = -1;        ///< For the caller's use.
  };

  /// Calls follow(earlier) for the operations that this one must wait for.
  template <class Follow>
  Handle& access(Index operation, const Data& data, Mode mode, Follow follow) {
    const auto [entry, fresh] = handles_.try_emplace(data.hash());
    if (fresh && !data.lasting) transient_.push_back(data.hash());
    Handle& handle = entry->second;
    if (handle.writer >= 0 && (mode == Mode::read || handle.readers.empty())) follow(handle.writer);
    if (mode == Mode::read) {
      handle.readers.push_back(operation);
    } else {
      for (const Index reader : handle.readers) follow(reader);
      handle.readers.clear();
      handle.writer = operation;
    }
    return handle;
  }

  void drop(Key key) { handles_.erase(key.hash()); }

  void end_stage() {
    for (const std::int64_t hash : transient_) handles_.erase(hash);
    transient_.clear();
  }

 private:
  std::unordered_map<std::int64_t, Handle> handles_;
  std::vector<std::int64_t> transient_;
};

/// Names a message among those that one rank receives.
inline std::int64_t message_name(Key key, int from) {
  key.peer = from;
  return key.hash();
}

}  // namespace starinv
