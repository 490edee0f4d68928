#include "base/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <new>

#include "base/address_space.hpp"

namespace starinv {
namespace {

/// Some room must stay for StarPU and MPI, which abort when a small allocation fails.
void require_room(std::size_t bytes) {
  if (!has_address_space(bytes + 32 * mebibyte)) throw std::bad_alloc();
}

}  // namespace

void advise_huge_pages(void* address, std::size_t bytes) {
  if (bytes < 2 * huge_page) return;
  const std::size_t skip = -reinterpret_cast<std::uintptr_t>(address) % huge_page;
  madvise(static_cast<char*>(address) + skip, (bytes - skip) / huge_page * huge_page,
          MADV_HUGEPAGE);
}

Pages::Pages(std::size_t bytes) : bytes_(bytes) {
  if (bytes == 0) return;
  if (bytes < huge_page) {
    data_ = std::calloc(bytes, 1);
    if (data_ == nullptr) throw std::bad_alloc();
    return;
  }
  require_room(bytes);
  data_ = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data_ == MAP_FAILED) throw std::bad_alloc();
  madvise(data_, bytes, MADV_HUGEPAGE);
}

void Pages::resize(std::size_t bytes) {
  if (bytes == bytes_) return;
  if (std::min(bytes, bytes_) < huge_page) {
    Pages other(bytes);
    std::copy_n(static_cast<char*>(data_), std::min(bytes, bytes_),
                static_cast<char*>(other.data_));
    return swap(other);
  }
  if (bytes > bytes_) require_room(bytes - bytes_);
  pin_.reset();
  void* moved = mremap(data_, bytes_, bytes, MREMAP_MAYMOVE);
  if (moved == MAP_FAILED) throw std::bad_alloc();
  data_ = moved;
  bytes_ = bytes;
}

Pages::~Pages() {
  pin_.reset();
  if (mapped()) {
    munmap(data_, bytes_);
  } else {
    std::free(data_);
  }
}

bool Pages::mapped() const { return bytes_ >= huge_page; }

}  // namespace starinv
