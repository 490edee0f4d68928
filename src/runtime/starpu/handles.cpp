#include "runtime/starpu/handles.hpp"

#include "runtime/starpu/blocks.hpp"

namespace starinv {

Handle::Handle(const Data& data, const Problem& problem, Pool& pool)
    : bytes_(problem.bytes(data.size)), in_window_(data.offset < 0 && !data.lasting) {
  if (data.offset < 0) workspace_ = pool.take(bytes_);
  on_host_ = workspace_ ? workspace_.get()
                        : static_cast<char*>(problem.storage) + problem.bytes(data.offset);
  starpu_ = register_block(on_host_, bytes_);
}

Handle::~Handle() {
  // Its tasks have ended, and StarPU would submit one more to find that out.
  if (users == 0) starpu_data_set_sequential_consistency_flag(starpu_, 0);
  if (workspace_) {
    starpu_data_unregister_no_coherency(starpu_);
  } else {
    starpu_data_unregister(starpu_);
  }
}

Handles::Handles(std::span<const Problem> problems, Pool& pool) : problems_(problems), pool_(pool) {
  std::size_t largest = 0;
  for (const Problem& problem : problems) largest = std::max(largest, problem.largest_message());
  pool.begin_run(largest);
}

Handle& Handles::get(const Data& data) {
  const Problem& problem = problems_[data.lane];
  if (const auto known = named_.find(data.hash()); known != named_.end()) {
    STARINV_ASSERT(known->second->bytes() == problem.bytes(data.size));
    return *known->second;
  }
  Handle& handle = alive_.emplace_front(data, problem, pool_);
  handle.place_ = alive_.begin();
  named_.emplace(data.hash(), &handle);
  window_bytes_ += handle.window_bytes();
  if (!data.lasting) transient_.push_back(data);
  return handle;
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

void Handles::release(Handle& handle) {
  STARINV_ASSERT(handle.users == 0);
  alive_.erase(handle.place_);
}

}  // namespace starinv
