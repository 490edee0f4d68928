#pragma once

#include "sparse/distributed.hpp"
#include "sparse/entries.hpp"

namespace starinv {

/// Connects a rank's list of indices with an array that is spread over the ranks in ranges. Each
/// index stands for `width` adjacent values. All methods are collective.
class Route {
 public:
  /// Negative indices are left out. Only a list without repeats may take several threads.
  Route(std::span<const Index> indices, const ColumnRanges& ranges, const Comm& comm,
        int threads = 1);

  /// listed[i] = the array at indices[i]. `own` is this rank's range of the array.
  template <class T>
  void fetch(const T* own, T* listed, Offset width = 1) const {
    each_direct(width, [&](Offset place, Offset at) { copy(own + at, width, listed + place); });
    const std::vector<T> arrived = send(own, served_, served_counts_, asked_counts_, width);
    for (Offset at = 0; at < std::ssize(asked_); ++at)
      copy(&arrived[at * width], width, listed + asked_[at] * width);
  }

  /// The array at indices[i] becomes join(itself, listed[i]), in the same order in every run.
  template <class T, class Join>
  void deliver(const T* listed, T* own, Join join, Offset width = 1) const {
    const auto add = [&](const T* from, T* to) { std::transform(to, to + width, from, to, join); };
    each_direct(width, [&](Offset place, Offset at) { add(listed + place, own + at); });
    const std::vector<T> arrived = send(listed, asked_, asked_counts_, served_counts_, width);
    for (Offset at = 0; at < std::ssize(served_); ++at)
      add(&arrived[at * width], own + served_[at] * width);
  }

 private:
  /// Calls visit(offset in the list, offset in the own range).
  template <class Visit>
  void each_direct(Offset width, Visit visit) const {
    const auto some = [&](Offset begin, Offset end) {
      for (Offset place = begin; place < end; ++place) {
        if (direct_[place] >= 0) visit(place * width, direct_[place] * width);
      }
    };
    if (threads_ == 1) return some(0, std::ssize(direct_));
    parallel_for(threads_, std::ssize(direct_), rows_worth_a_thread(width), some);
  }

  /// Mostly of one value, for which a call of memmove would take longest.
  template <class T>
  static void copy(const T* from, Offset width, T* to) {
    width == 1 ? void(*to = *from) : void(std::copy_n(from, width, to));
  }

  template <class T>
  std::vector<T> send(const T* from, std::span<const Index> places, std::vector<Offset> out,
                      std::vector<Offset> in, Offset width) const {
    std::vector<T> leaving = large_vector<T>(places.size() * width);
    for (Offset at = 0; at < std::ssize(places); ++at)
      copy(from + places[at] * width, width, &leaving[at * width]);
    Offset total = 0;
    for (Offset& items : out) items *= width;
    for (Offset& items : in) total += items *= width;
    std::vector<T> arrived = large_vector<T>(total);
    comm_.exchange(leaving.data(), out, arrived.data(), in);
    return arrived;
  }

  Comm comm_;
  int threads_;
  std::vector<Index> direct_;  ///< For each place of the list, that in the own range, or -1.
  std::vector<Index> asked_;   ///< The other places of the list, by the rank that has their index.
  std::vector<Index> served_;  ///< What the others ask for, as places in the own range.
  std::vector<Offset> asked_counts_;
  std::vector<Offset> served_counts_;
};

}  // namespace starinv
