// Three circles of ranks. The *world* shares one μ. A *team* is the ranks of one solver, which hold
// the same k-points; mostly it is the whole world. Its *groups* each factorize some of the shifts.
//
// What is collective over a smaller circle runs inside that circle's together(), with no collective
// of a larger one. A failure then spreads outwards.
#pragma once

#include "sparse/columns.hpp"

namespace starinv {

/// All that takes no index is collective over the team.
class PoleGroups {
 public:
  /// Neighbouring ranks form a group, so the first has the team's rank 0.
  PoleGroups(const Comm& team, int groups) : PoleGroups(team, team, groups) {}
  PoleGroups(const Comm& world, const Comm& team, int groups);

  const Comm& world() const { return world_; }
  const Comm& team() const { return team_; }
  const Comm& own() const { return own_; }
  int groups() const { return groups_; }
  int index() const { return team_.rank() / own_.size(); }

  /// The same groups, with no other team in the world.
  PoleGroups team_alone() const {
    PoleGroups alone = *this;
    alone.world_ = team_;
    return alone;
  }

  /// Each group takes one stretch of a list of jobs.
  bool takes(Offset job, Offset jobs) const { return job * groups_ / jobs == index(); }

  /// A copy of the team's tidy matrix for each group.
  template <class T>
  Matrix<T> copy_to_each(Matrix<T> matrix) const {
    if (groups_ == 1) return matrix;
    Matrix<T> own;
    for (int group = 0; group < groups_; ++group) {
      Matrix<T> copy = summed_into(matrix.view(), ranges_in(group, matrix.pattern.n), team_);
      if (group == index()) own = std::move(copy);
    }
    return own;
  }

  /// The sum of the groups' matrices, in the ranges from which the copies came.
  template <class T>
  Matrix<T> sum(Matrix<T> part, const ColumnRanges& ranges) const {
    if (groups_ == 1) return part;
    return summed_into(part.view(), ranges, team_);
  }

 private:
  /// The team's ranges if one group holds all columns.
  ColumnRanges ranges_in(int group, Index n) const;

  Comm world_;
  Comm team_;
  Comm own_;
  int groups_;
};

}  // namespace starinv
