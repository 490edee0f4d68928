#pragma once

#include "base/recycled.hpp"
#include "layout/plan.hpp"

namespace starinv {

/// The branches whose factor outlives a round of delays: no column leaves them, and they lie in a
/// subtree of the same rank before and after. Only the order of their rows can change.
class KeptBranches {
 public:
  /// Collective.
  KeptBranches(const Plan& before, const Plan& after, const Comm& comm, int threads);

  /// By the new supernodes.
  const std::vector<char>& kept() const { return kept_; }

  /// Whether moving them costs less than factoring them again.
  bool worthwhile() const { return worthwhile_; }

  /// Turns a rank's storage from the old layout into the new one, in place. It then holds the kept
  /// branches, and zeros elsewhere.
  template <class T>
  void relocate(RecycledArray<T>& storage, int rank, int sides, int threads) const;

 private:
  struct Move {
    Offset from;
    Offset to;
    Offset size;
  };
  std::vector<Move> moves(int sides) const;

  template <class T>
  void reorder_rows(T* storage, int sides, int threads) const;

  const Layout& before_;
  const Layout& after_;
  std::vector<Index> renamed_;  ///< The new number of each old column; -1 if it has left the share.
  std::vector<Index> origin_;   ///< The old number of each kept supernode.
  std::vector<char> kept_;
  bool worthwhile_ = false;
};

}  // namespace starinv
