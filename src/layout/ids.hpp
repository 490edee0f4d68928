// The numbers of tiles and of subtrees. A supernode's number is a plain Index, as in the public
// interface, so the compiler keeps all three apart.
#pragma once

#include <compare>
#include <vector>

#include "base/assert.hpp"
#include "base/scalar.hpp"

namespace starinv {

template <class Tag>
class Id {
 public:
  constexpr Id() = default;
  constexpr explicit Id(Index number) : number_(number) {}

  constexpr Index number() const { return number_; }
  constexpr bool exists() const { return number_ >= 0; }
  constexpr Id operator+(Index steps) const { return Id(number_ + steps); }
  constexpr Index operator-(Id other) const { return number_ - other.number_; }
  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the 0 of the comparison for a pointer.
  constexpr auto operator<=>(const Id&) const = default;

 private:
  Index number_ = -1;
};

using TileId = Id<struct TileTag>;
using SubtreeId = Id<struct SubtreeTag>;

/// Consecutive numbers, for a range-based loop.
template <class Number>
class IdRange {
 public:
  struct Iterator {
    Number at;
    Index step;
    Number operator*() const { return at; }
    void operator++() { at = at + step; }
    bool operator==(const Iterator&) const = default;
  };

  IdRange(Number first, Number end) : first_(first), end_(end) {}

  Iterator begin() const { return {first_, step_}; }
  Iterator end() const { return {end_, step_}; }
  Index size() const { return (end_ - first_) * step_; }

  IdRange reversed() const {
    IdRange other(end_ + -step_, first_ + -step_);
    other.step_ = -step_;
    return other;
  }

 private:
  Number first_;
  Number end_;
  Index step_ = 1;
};

/// One item for each number.
template <class Number, class T>
class ById {
 public:
  ById() = default;
  explicit ById(Index size, const T& value = T{}) : items_(size, value) {}

  Index size() const { return count(items_); }
  IdRange<Number> ids() const { return {Number(0), Number(size())}; }
  void push_back(T item) { items_.push_back(std::move(item)); }

  decltype(auto) operator[](Number id) { return items_[checked(id)]; }
  decltype(auto) operator[](Number id) const { return items_[checked(id)]; }
  auto begin() { return items_.begin(); }
  auto end() { return items_.end(); }
  auto begin() const { return items_.begin(); }
  auto end() const { return items_.end(); }

 private:
  Index checked(Number id) const {
    STARINV_ASSERT(id.exists() && id.number() < size());
    return id.number();
  }

  std::vector<T> items_;
};

}  // namespace starinv
