// What surrounds every call of the C API.
#pragma once

#include <memory>

#include "base/comm.hpp"
#include "base/fail.hpp"
#include "starinv/density.hpp"
#include "starinv/starinv.h"

namespace starinv::c {

/// The handler of a caller who has set none.
void print_warning(Severity severity, std::string_view text);

}  // namespace starinv::c

struct starinv_options {
  starinv::Options solver =
      with_environment(starinv::Options{.on_message = starinv::c::print_warning});
  starinv::DensityOptions density = with_environment(starinv::DensityOptions{});
  int index_base = 0;
};

namespace starinv::c {

/// This thread's.
std::string& last_error();

/// Turns an exception into a status and a text.
template <class Body>
int status_of(Body body) noexcept {
  try {
    body();
    last_error().clear();
    return STARINV_OK;
  } catch (...) {
    const Error error = current_error();
    last_error() = error.what();
    return static_cast<int>(error.kind());
  }
}

template <class T>
T& required(T* pointer, std::string_view name) {
  if (pointer == nullptr) fail(ErrorKind::input, "`{}` is a null pointer", name);
  return *pointer;
}

/// The caller's array as items of T. It may be null if it is empty.
template <class T, class Stored>
std::span<T> array(Stored* data, std::size_t size, std::string_view name) {
  if (size > 0) required(data, name);
  return {reinterpret_cast<T*>(data), size};
}

/// Makes a handle on all ranks, or leaves it null on all.
template <class Handle, class Make>
int create(Handle** handle, Make make) noexcept {
  if (handle != nullptr) *handle = nullptr;
  return status_of([&] {
    // Only make() knows the communicator, so it calls this where a failure is shared.
    auto made = std::make_unique<Handle>(make([&] { required(handle, "the new handle"); }));
    required(handle, "the new handle") = made.release();
  });
}

starinv_options or_defaults(const starinv_options* options);

/// The caller's indices, 0-based.
std::vector<Index> rebased(std::span<const Index> indices, int base);

/// The same for lists, as the columns of a pattern that has no order yet.
Pattern lists_from(Index count, const Index* starts, const Index* indices, int base);

/// The caller's positions, 0-based.
struct Columns {
  Comm comm;
  Pattern pattern;
  int base;

  /// Collective.
  Columns(const starinv_options& options, Index n, Index columns, const Index* column_starts,
          const Index* rows);

  /// Any others, in as many of the same columns.
  Pattern positions(const Index* column_starts, const Index* rows, Index columns) const;

  /// One item for each position.
  template <class T, class Stored>
  std::span<T> values(Stored* data, std::string_view name) const {
    return array<T>(data, pattern.rows.size(), name);
  }
};

}  // namespace starinv::c
