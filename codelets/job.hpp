#pragma once

#include <span>

#include "codelets/task.hpp"
#include "kernels/pivot.hpp"
#include "kernels/submatrix.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// What all tasks of one factorization or inversion share on a rank.
struct Problem {
  const Layout& layout;
  Symmetry symmetry;
  bool complex;
  void* storage;
  Stability stability{};  ///< Of a factorization; its verdicts cover the whole matrix.

  std::size_t scalar_bytes() const { return complex ? sizeof(Complex) : sizeof(double); }
};

/// A task as a CPU worker sees it. Buffers are numbered like the task's accesses.
template <class T>
class Job {
 public:
  Job(const Problem& shared, const Task& own, std::span<void* const> buffers, Scratch& temporary)
      : problem(shared), layout(shared.layout), task(own), scratch(temporary), buffers_(buffers) {}

  const Problem& problem;
  const Layout& layout;
  const Task& task;
  Scratch& scratch;

  Index buffers() const { return count(buffers_); }
  const Data& data(Index i) const { return task.accesses[i].data; }
  T* buffer(Index i) const { return static_cast<T*>(buffers_[i]); }
  Op reflection() const { return starinv::reflection(problem.symmetry); }

  /// 0 if the task is the first to write the buffer, else 1.
  double beta(Index i) const { return task.accesses[i].mode == Mode::write ? 0 : 1; }

  Pivot<T> pivot(Index i) const { return {buffer(i), layout.width(data(i).id)}; }

  Stability stability() const {
    return {problem.stability.limits,
            problem.stability.verdicts + layout.structure().first[task.supernode]};
  }

  Submatrix<T> part(Index i) {
    const Index id = data(i).id;
    switch (data(i).kind) {
      case Kind::mirror:
        return {buffer(i), layout.columns(id), layout.rows(id)};
      case Kind::contribution:
        return {buffer(i), layout.boundary(id), layout.boundary(id)};
      case Kind::halo: {
        const Halo& halo = halos_.emplace_back(layout.halo(id, data(i).peer));
        return {buffer(i), halo.rows, halo.columns};
      }
      default:
        return {buffer(i), layout.rows(id), layout.columns(id)};
    }
  }
  Dense<T> dense(Index i) { return part(i).dense(); }

  /// The buffers from `first` on, as sources of Z (side 0) or Zᵀ (side 1).
  std::vector<Source<T>> sources(Index first, int side) {
    std::vector<Source<T>> all;
    for (Index i = first; i < buffers(); ++i) {
      const bool diagonal = data(i).id == layout.pivot_of(data(i).id);
      all.push_back(source_of(part(i), problem.symmetry, data(i).side == side, diagonal));
    }
    return all;
  }

 private:
  std::span<void* const> buffers_;
  std::vector<Halo> halos_;  ///< Keeps the row lists of part() alive.
};

}  // namespace starinv
