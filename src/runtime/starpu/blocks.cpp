#include "runtime/starpu/blocks.hpp"

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "kernels/device/fault.hpp"

namespace starinv {
namespace {

const starpu_data_interface_ops& variables = starpu_interface_variable_ops;

/// `dev_handle` is set only where a device holds the copy.
starpu_variable_interface& variable(void* interface) {
  return *static_cast<starpu_variable_interface*>(interface);
}

bool is_device(unsigned node) { return starpu_node_get_kind(node) != STARPU_CPU_RAM; }

constexpr int uncounted = 0;

std::uintptr_t take_from_device(unsigned node, std::size_t bytes) {
  return device_has_failed() ? 0 : starpu_malloc_on_node_flags(node, bytes, uncounted);
}

/// Beyond the rank's part of the device's memory, StarPU evicts other blocks and asks again.
starpu_ssize_t allocate(void* interface, unsigned node) {
  if (!is_device(node)) return variables.allocate_data_on_node(interface, node);
  starpu_variable_interface& block = variable(interface);
  if (starpu_memory_allocate(node, block.elemsize, 0) != 0) return -ENOMEM;
  block.ptr = block.dev_handle = take_from_device(node, block.elemsize);
  if (block.ptr == 0) block.ptr = reinterpret_cast<std::uintptr_t>(std::calloc(block.elemsize, 1));
  if (block.ptr != 0) return static_cast<starpu_ssize_t>(block.elemsize);
  starpu_memory_deallocate(node, block.elemsize);
  return -ENOMEM;
}

void release(void* interface, unsigned node) {
  if (!is_device(node)) return variables.free_data_on_node(interface, node);
  starpu_variable_interface& block = variable(interface);
  if (block.dev_handle != 0) {
    starpu_free_on_node_flags(node, block.ptr, block.elemsize, uncounted);
  } else {
    std::free(reinterpret_cast<void*>(block.ptr));
  }
  block.ptr = block.dev_handle = 0;
  starpu_memory_deallocate(node, block.elemsize);
}

int transfer(void* from, unsigned from_node, void* to, unsigned to_node, void* request) {
  if (!is_device(from_node) && !is_device(to_node))
    return variables.copy_methods->any_to_any(from, from_node, to, to_node, request);
  if (device_has_failed()) return 0;
  if (copy_behind(is_device(to_node) ? to : from).on_device)
    return variables.copy_methods->any_to_any(from, from_node, to, to_node, request);
  std::memcpy(copy_behind(to).buffer, copy_behind(from).buffer, variable(to).elemsize);
  return 0;
}

/// Between two devices, StarPU then goes by way of the host.
int is_direct(void* /*from*/, unsigned from_node, void* /*to*/, unsigned to_node,
              unsigned /*mover*/) {
  return is_device(from_node) && is_device(to_node) ? 0 : 1;
}

starpu_data_interface_ops block_methods() {
  static const starpu_data_copy_methods transfers{.can_copy = is_direct, .any_to_any = transfer};
  starpu_data_interface_ops methods = variables;
  methods.allocate_data_on_node = allocate;
  methods.free_data_on_node = release;
  methods.copy_methods = &transfers;
  // StarPU passes a buffer on to data with the same footprint, which a caller's must not have.
  methods.footprint = [](starpu_data_handle_t handle) { return variables.footprint(handle) + 1; };
  methods.map_data = nullptr;  // Even a device that is a CPU gets copies.
  return methods;
}

}  // namespace

// A variable, since a vector's length has only 32 bits.
starpu_data_handle_t register_block(void* memory, std::size_t bytes) {
  static starpu_data_interface_ops methods = block_methods();
  starpu_variable_interface block{};
  block.id = STARPU_VARIABLE_INTERFACE_ID;
  block.ptr = reinterpret_cast<std::uintptr_t>(memory);
  block.elemsize = bytes;
  starpu_data_handle_t handle = nullptr;
  starpu_data_register(&handle, STARPU_MAIN_RAM, &block, &methods);
  return handle;
}

BlockCopy copy_behind(void* interface) {
  const starpu_variable_interface& block = variable(interface);
  return {reinterpret_cast<void*>(block.ptr), block.dev_handle != 0};
}

std::shared_ptr<void> allocate_on_device(unsigned node, std::size_t bytes) {
  const std::uintptr_t buffer = take_from_device(node, bytes);
  if (buffer == 0) return nullptr;
  return {reinterpret_cast<void*>(buffer),
          [=](void* /*same*/) { starpu_free_on_node_flags(node, buffer, bytes, uncounted); }};
}

}  // namespace starinv
