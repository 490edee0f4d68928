#include "base/recycled.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <mutex>

#include "base/parallel.hpp"

namespace starinv {
namespace {

/// Smaller arrays come from malloc, which reuses them by itself.
constexpr std::size_t least_shelved = 128 << 10;

struct Shelf {
  std::mutex mutex;
  std::array<Pages, 32> places;
};

/// Never destroyed: the caller's static objects may hold arrays.
Shelf& shelf() {
  static Shelf& only = *new Shelf;
  return only;
}

/// Any thread may be freeing a result when another forks.
[[maybe_unused]] const int registered = pthread_atfork(
    [] { shelf().mutex.lock(); }, [] { shelf().mutex.unlock(); }, [] { shelf().mutex.unlock(); });

/// Exchanges the pages with those on the shelf that come nearest to this size. Pivoting changes a
/// factor's size a little from one matrix to the next.
bool exchange(Pages& pages, std::size_t bytes) {
  const auto distance = [&](const Pages& place) {
    return std::max(place.bytes(), bytes) - std::min(place.bytes(), bytes);
  };
  const std::lock_guard lock(shelf().mutex);
  Pages& nearest = *std::ranges::min_element(shelf().places, {}, distance);
  if (distance(nearest) > bytes / 4) return false;
  std::swap(nearest, pages);
  return true;
}

}  // namespace

void empty_shelf() {
  const std::lock_guard lock(shelf().mutex);
  for (Pages& place : shelf().places) place = {};
}

std::size_t shelved_bytes() {
  const std::lock_guard lock(shelf().mutex);
  std::size_t bytes = 0;
  for (const Pages& place : shelf().places) bytes += place.bytes();
  return bytes;
}

RecycledPages::RecycledPages(std::size_t bytes) {
  if (bytes >= least_shelved) {
    fresh_ = !exchange(pages_, bytes);
    if (fresh_) empty_shelf();
  }
  pages_.resize(bytes);
}

RecycledPages& RecycledPages::operator=(RecycledPages&& other) noexcept {
  RecycledPages old(std::move(other));
  std::swap(pages_, old.pages_);
  fresh_ = old.fresh_;
  return *this;
}

RecycledPages::~RecycledPages() {
  if (bytes() >= least_shelved) exchange(pages_, 0);
}

void RecycledPages::clear(int threads) const {
  if (fresh_) return touch_pages(data(), bytes(), threads);
  parallel_for(threads, static_cast<Offset>(bytes()), 2 << 20, [&](Offset begin, Offset end) {
    std::memset(static_cast<char*>(data()) + begin, 0, end - begin);
  });
}

}  // namespace starinv
