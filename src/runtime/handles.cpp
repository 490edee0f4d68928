#include "runtime/handles.hpp"

#include <new>

namespace starinv {
namespace {

/// No message is larger than a tile.
std::size_t largest_message(std::span<const Problem> problems) {
  std::size_t largest = 1;
  for (const Problem& problem : problems) {
    for (Index t = 0; t < problem.layout.tiles(); ++t)
      largest = std::max(largest, problem.layout.size(t) * problem.scalar_bytes());
  }
  return largest;
}

}  // namespace

Handles::Handles(std::span<const Problem> problems, Pool& pool)
    : problems_(problems), pool_(pool), spare_(largest_message(problems)) {}

void* Handles::memory_for(const Data& data, Handle& handle) {
  const Problem& problem = problems_[data.lane];
  if (handle.stored)
    return static_cast<char*>(problem.storage) + data.offset * problem.scalar_bytes();
  try {
    handle.workspace = pool_.allocate(handle.bytes);
    return handle.workspace;
  } catch (const std::bad_alloc&) {
    out_of_memory_ = true;
    return spare_.data();
  }
}

Handle& Handles::get(const Data& data) {
  Handle*& handle = named_[data.hash()];
  if (handle != nullptr) return *handle;
  handle = new Handle;
  handle->bytes = data.size * problems_[data.lane].scalar_bytes();
  handle->stored = data.offset >= 0;
  handle->in_window = !handle->stored && !data.lasting;
  if (handle->in_window) window_bytes_ += static_cast<Offset>(handle->bytes);
  if (!data.lasting) transient_.push_back(data);
  // A variable, since a vector's length has only 32 bits.
  starpu_variable_data_register(&handle->starpu, STARPU_MAIN_RAM,
                                reinterpret_cast<std::uintptr_t>(memory_for(data, *handle)),
                                handle->bytes);
  return *handle;
}

Handle* Handles::drop(Key key) {
  const auto node = named_.extract(key.hash());
  return node.empty() ? nullptr : node.mapped();
}

std::vector<Handle*> Handles::drop_transient() {
  std::vector<Handle*> dropped;
  for (const Key& key : transient_) {
    if (Handle* handle = drop(key)) dropped.push_back(handle);
  }
  transient_.clear();
  return dropped;
}

std::vector<Handle*> Handles::drop_all() {
  std::vector<Handle*> dropped;
  dropped.reserve(named_.size());
  for (const auto& entry : named_) dropped.push_back(entry.second);
  named_.clear();
  return dropped;
}

void Handles::release(Handle* handle) {
  if (handle->stored) {
    starpu_data_unregister(handle->starpu);
  } else {
    starpu_data_unregister_no_coherency(handle->starpu);
  }
  if (handle->workspace != nullptr) pool_.release(handle->workspace, handle->bytes);
  delete handle;
}

}  // namespace starinv
