#pragma once

#include <unordered_map>
#include <vector>

#include "codelets/task.hpp"

namespace starinv {

/// Derives the dependencies among one rank's operations from their access modes, as StarPU does.
class Dependencies {
 public:
  struct Handle {
    Mode mode = Mode::write;
    /// The latest operations: one writer, or readers or commuting terms, which have no order.
    std::vector<Index> latest;
    std::vector<Index> before;  ///< Those that they follow.
    Index datum = -1;           ///< For the caller's use.
  };

  /// Calls follow(earlier) for the operations that this one must wait for.
  template <class Follow>
  Handle& access(Index operation, const Data& data, Mode mode, Follow follow) {
    const auto [entry, fresh] = handles_.try_emplace(data.hash());
    if (fresh && !data.lasting) transient_.push_back(data.hash());
    Handle& handle = entry->second;
    const bool joins = mode == handle.mode && (mode == Mode::read || mode == Mode::commute);
    if (!joins) {
      handle.before.swap(handle.latest);
      handle.latest.clear();
      handle.mode = mode;
    }
    for (const Index earlier : handle.before) follow(earlier);
    handle.latest.push_back(operation);
    return handle;
  }

  /// Returns the handle's `datum`, or -1.
  Index drop(Key key) { return forget(key.hash()); }

  /// Calls release(datum) for each that the caller has set and that ends with the stage.
  template <class Release>
  void end_stage(Release release) {
    for (const std::int64_t hash : transient_) {
      if (const Index datum = forget(hash); datum >= 0) release(datum);
    }
    transient_.clear();
  }

 private:
  Index forget(std::int64_t hash) {
    const auto node = handles_.extract(hash);
    return node.empty() ? -1 : node.mapped().datum;
  }

  std::unordered_map<std::int64_t, Handle> handles_;
  std::vector<std::int64_t> transient_;
};

/// Names a message among those that one rank receives.
inline std::int64_t message_name(Key key, int from) {
  key.peer = from;
  return key.hash();
}

}  // namespace starinv
