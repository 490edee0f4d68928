#include "runtime/starpu/blocks.hpp"

#include <cerrno>
#include <cstring>
#include <new>

#include "base/memory.hpp"
#include "runtime/starpu/versions.hpp"

namespace starinv {
namespace {

/// Stands in for a buffer that the device has refused.
class CopyOnHost final : public DeviceCopy {
 public:
  explicit CopyOnHost(std::size_t bytes) : pages_(bytes) {}

  void* buffer() const override { return nullptr; }
  void write(const void* from) override { std::memcpy(pages_.data(), from, pages_.bytes()); }
  void read(void* to) override { std::memcpy(to, pages_.data(), pages_.bytes()); }

 private:
  Pages pages_;
};

const starpu_data_interface_ops& variables = starpu_interface_variable_ops;

starpu_variable_interface& variable(void* interface) {
  return *static_cast<starpu_variable_interface*>(interface);
}

void* address(void* interface) { return reinterpret_cast<void*>(variable(interface).ptr); }

bool is_device(unsigned node) { return starpu_node_get_kind(node) == STARPU_OPENCL_RAM; }

/// Beyond the rank's part of the device's memory, StarPU evicts other blocks and asks again.
starpu_ssize_t allocate(void* interface, unsigned node) {
  if (!is_device(node)) return variables.allocate_data_on_node(interface, node);
  const std::size_t bytes = variable(interface).elemsize;
  if (starpu_memory_allocate(node, bytes, 0) != 0) return -ENOMEM;
  try {
    std::unique_ptr<DeviceCopy> copy =
        allocate_on_device(starpu_memory_node_get_devid(node), bytes);
    if (!copy) copy = std::make_unique<CopyOnHost>(bytes);
    variable(interface).ptr = reinterpret_cast<std::uintptr_t>(copy.release());
    return static_cast<starpu_ssize_t>(bytes);
  } catch (const std::bad_alloc&) {
    starpu_memory_deallocate(node, bytes);
    return -ENOMEM;
  }
}

void release(void* interface, unsigned node) {
  if (!is_device(node)) return variables.free_data_on_node(interface, node);
  delete &device_copy(interface);
  variable(interface).ptr = 0;
  starpu_memory_deallocate(node, variable(interface).elemsize);
}

/// Between two devices, StarPU goes by way of the host.
int transfer(void* from, unsigned from_node, void* to, unsigned to_node, void* request) {
  if (is_device(to_node)) {
    device_copy(to).write(address(from));
  } else if (is_device(from_node)) {
    device_copy(from).read(address(to));
  } else {
    return variables.copy_methods->any_to_any(from, from_node, to, to_node, request);
  }
  return 0;
}

starpu_data_interface_ops block_methods() {
  static const starpu_data_copy_methods transfers{.any_to_any = transfer};
  starpu_data_interface_ops methods = variables;
  methods.allocate_data_on_node = allocate;
  methods.free_data_on_node = release;
  methods.copy_methods = &transfers;
  // StarPU passes a buffer on to data with the same footprint, which a caller's must not have.
  methods.footprint = [](starpu_data_handle_t handle) { return variables.footprint(handle) + 1; };
  forbid_mapping(methods);
  return methods;
}

}  // namespace

// A variable, since a vector's length has only 32 bits.
starpu_data_handle_t register_block(void* memory, std::size_t bytes) {
  static starpu_data_interface_ops methods = block_methods();
  starpu_variable_interface block{};
  block.id = STARPU_VARIABLE_INTERFACE_ID;
  block.ptr = block.dev_handle = reinterpret_cast<std::uintptr_t>(memory);
  block.elemsize = bytes;
  starpu_data_handle_t handle = nullptr;
  starpu_data_register(&handle, STARPU_MAIN_RAM, &block, &methods);
  return handle;
}

DeviceCopy& device_copy(void* interface) { return *static_cast<DeviceCopy*>(address(interface)); }

}  // namespace starinv
