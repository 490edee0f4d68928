#pragma once

#include "sparse/route.hpp"

namespace starinv {

/// Values that are either another's, or a copy of their own.
template <class T>
class Fetched {
 public:
  explicit Fetched(std::span<const T> others) : others_(others) {}
  explicit Fetched(std::vector<T> own) : own_(std::move(own)) {}

  const T* data() const { return own_.empty() ? others_.data() : own_.data(); }
  const T& operator[](Index line) const { return data()[line]; }

 private:
  std::span<const T> others_;
  std::vector<T> own_;
};

/// The *lines* of a rank's part of a pattern are its columns and the rows that they mention, in
/// their order. With these in place of the user's indices, no array on a rank needs an item for
/// every row. On one rank, the lines are the user's indices.
class Lines {
 public:
  /// Changes the pattern to count in lines. On several ranks its rows then lie in `room`, which may
  /// be where they are already.
  Lines(PatternView& pattern, std::span<Index> room, const Comm& comm, int threads);

  Index user(Index line) const { return comm_.size() == 1 ? line : users_[line]; }

  /// For several ranks. Collective.
  Route route(const ColumnRanges& ranges) const { return {users_, ranges, comm_}; }

  /// The values on the lines, of an array of which this rank has its range. Collective.
  template <class T>
  Fetched<T> fetch(std::span<const T> own, const ColumnRanges& ranges) const {
    if (comm_.size() == 1) return Fetched<T>(own);
    std::vector<T> values = large_vector<T>(users_.size());
    route(ranges).fetch(own.data(), values.data());
    return Fetched<T>(std::move(values));
  }
  template <class T>
  Fetched<T> fetch_from_root(std::span<const T> all) const {
    return fetch(all, all_on_root(n_, comm_.size()));
  }

 private:
  Comm comm_;
  Index n_;
  std::vector<Index> users_;
};

/// Keeps the arrays on the lines of a matrix alike on all ranks. Each line belongs to the rank that
/// has it as a column. The methods are collective.
class SharedLines {
 public:
  SharedLines(const Lines& lines, const PatternView& in_lines, const ColumnRanges& ranges,
              const Comm& comm);

  /// Joins to the own lines what the other ranks have on them.
  template <class T, class Join>
  void collect(T* values, Join join, Offset width = 1) const {
    others_.deliver(values, values + first_ * width, join, width);
  }
  /// Gives the other lines their owners' values.
  template <class T>
  void refresh(T* values, Offset width = 1) const {
    others_.fetch(values + first_ * width, values, width);
  }
  template <class T, class Join>
  void combine(T* values, Join join) const {
    collect(values, join);
    refresh(values);
  }

 private:
  Index first_;
  Route others_;
};

}  // namespace starinv
