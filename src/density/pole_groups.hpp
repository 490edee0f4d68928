// The ranks, split into groups that each factorize some of the shifts.
#pragma once

#include "sparse/columns.hpp"

namespace starinv {

/// All that takes no index is collective over the world.
class PoleGroups {
 public:
  /// Neighbouring ranks form a group, so the first has the world's rank 0.
  PoleGroups(const Comm& world, int groups);

  const Comm& world() const { return world_; }
  const Comm& own() const { return own_; }
  int groups() const { return groups_; }
  int index() const { return world_.rank() / own_.size(); }

  /// Each group takes one stretch of a list of jobs.
  bool takes(Offset job, Offset jobs) const { return job * groups_ / jobs == index(); }

  /// Sums over the groups, whose ranks each hold their group's values.
  template <class T>
  void sum(std::vector<T>& values) const {
    if (!own_.root()) std::fill(values.begin(), values.end(), T{});
    world_.reduce(Comm::Op::sum, std::span(values));
  }

  /// A copy of the world's tidy matrix for each group.
  template <class T>
  Matrix<T> copy_to_each(Matrix<T> matrix) const {
    if (groups_ == 1) return matrix;
    Matrix<T> own;
    for (int group = 0; group < groups_; ++group) {
      Matrix<T> copy = summed_into(matrix.view(), ranges_in(group, matrix.pattern.n), world_);
      if (group == index()) own = std::move(copy);
    }
    return own;
  }

  /// The sum of the groups' matrices, in the ranges from which the copies came.
  template <class T>
  Matrix<T> sum(Matrix<T> part, const ColumnRanges& ranges) const {
    if (groups_ == 1) return part;
    return summed_into(part.view(), ranges, world_);
  }

 private:
  /// The world's ranges if one group holds all columns.
  ColumnRanges ranges_in(int group, Index n) const;

  Comm world_;
  Comm own_;
  int groups_;
};

}  // namespace starinv
