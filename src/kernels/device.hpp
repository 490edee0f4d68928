// The two products that an accelerator runs, reduced to what it has to offer.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/submatrix.hpp"

namespace starinv {

/// Queues a task's work in order, until finish(). Buffers are opaque; positions count scalars.
/// After a failure, the rest of the task is ignored.
class Device {
 public:
  /// Entry (i,j) lies at rows[i] + columns[j].
  struct Entries {
    void* buffer;
    std::vector<std::uint64_t> rows;
    std::vector<std::uint64_t> columns;
  };
  enum class Move { copy, conjugate, add };

  /// c = beta c - a b, for blocks of m x k and k x n that are stored by rows with no gaps.
  struct Product {
    Index m, n, k;
    void* a;
    void* b;
    double beta;
    void* c;
  };

  /// With `no_room`, memory ran out before the task had changed any operand.
  enum class Outcome { ended, no_room };

  virtual ~Device() = default;

  virtual std::size_t largest_buffer() const = 0;
  /// One of two buffers, 0 or 1, which serves until it is next asked for.
  virtual void* temporary(int which, std::size_t bytes) = 0;
  virtual void move(Scalars scalars, Move how, const Entries& from, const Entries& to) = 0;
  virtual void multiply(Scalars scalars, const Product& product) = 0;
  /// Waits for the task's work.
  virtual Outcome finish() = 0;
};

// Like their namesakes for the CPU, but `data` names a buffer of the device.

template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection, Submatrix<T> normalized,
                       double beta, Submatrix<T> target, Device& device, Scratch& scratch);

template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, std::span<const Submatrix<T>> targets,
                      Device& device, Scratch& scratch);

}  // namespace starinv
