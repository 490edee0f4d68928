// Large arrays. Faulting in fresh pages costs far more than writing them, so these ask for huge
// pages and never touch a page just to clear it.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace starinv {

inline constexpr std::size_t huge_page = 2 << 20;

void advise_huge_pages(void* address, std::size_t bytes);

/// Zero-filled pages from the operating system, placed where they are first touched.
class Pages {
 public:
  Pages() = default;
  explicit Pages(std::size_t bytes);
  Pages(Pages&& other) noexcept { swap(other); }
  Pages& operator=(Pages&& other) noexcept {
    Pages(std::move(other)).swap(*this);
    return *this;
  }
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;
  ~Pages();

  void* data() const { return data_; }
  std::size_t bytes() const { return bytes_; }

  /// Keeps the contents, as far as they fit. Large ones are not copied.
  void resize(std::size_t bytes);

  /// For a device's transfers: calls pin(data, bytes) unless that has been done, and keeps its
  /// result until the pages move or end. Few pages are left alone, since they may share one with
  /// others.
  template <class Pin>
  void pin_once(Pin pin) const {
    if (mapped() && !pin_) pin_ = pin(data_, bytes_);
  }

 private:
  void swap(Pages& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(bytes_, other.bytes_);
    std::swap(pin_, other.pin_);
  }
  bool mapped() const;

  void* data_ = nullptr;
  std::size_t bytes_ = 0;
  mutable std::shared_ptr<void> pin_;
};

/// An array of a trivial type. On Pages it is zero-filled.
template <class T, class Memory = Pages>
class Array {
 public:
  Array() = default;
  explicit Array(std::size_t size) : pages_(size * sizeof(T)) {}

  T* data() const { return static_cast<T*>(pages_.data()); }
  std::size_t size() const { return pages_.bytes() / sizeof(T); }
  T& operator[](std::size_t i) const { return data()[i]; }
  T* begin() const { return data(); }
  T* end() const { return data() + size(); }
  std::span<T> span() const { return {data(), size()}; }

  void resize(std::size_t size) { pages_.resize(size * sizeof(T)); }

  const Memory& pages() const { return pages_; }

 private:
  Memory pages_;
};

/// Like reserve(), on huge pages.
template <class T>
void reserve_large(std::vector<T>& vector, std::size_t size) {
  vector.reserve(size);
  advise_huge_pages(vector.data(), size * sizeof(T));
}

template <class T>
std::vector<T> large_vector(std::size_t size, const T& value = T{}) {
  std::vector<T> vector;
  reserve_large(vector, size);
  vector.assign(size, value);
  return vector;
}

template <class T>
std::vector<T> large_copy(std::span<const T> values) {
  std::vector<T> vector;
  reserve_large(vector, values.size());
  vector.assign(values.begin(), values.end());
  return vector;
}

}  // namespace starinv
