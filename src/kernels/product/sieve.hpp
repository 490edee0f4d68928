// Finds the terms of a product that are worth their arithmetic, by the sizes of small blocks of its
// factors: a register tile's rows of A, or a strip's columns of B, for a chunk of the values of k.
#pragma once

#include "kernels/product/gather.hpp"
#include "kernels/product/skipping.hpp"

namespace starinv {

/// For Patch::cells.
template <class T>
std::vector<Magnitude> measure_cells(Dense<T> a, const Kernel& kernel);

/// For Product::b_sizes.
template <class T>
std::vector<Magnitude> measure_strips(Packed<T> b, const Kernel& kernel);

template <class T>
class Sieve {
 public:
  /// For blocks of A of up to that shape.
  Sieve(Skipping& skipping, const Product<T>& product, const Kernel& kernel, Index block_rows,
        Index block_depth, Scratch::Frame& frame);
  Sieve(const Sieve&) = delete;
  Sieve& operator=(const Sieve&) = delete;
  ~Sieve() { skipping_.add_skipped(skipped_); }

  /// Begins a block of A. Returns those of its columns that may matter, as far as the patches'
  /// cells tell. The others are never read.
  std::span<const Span> begin_block(Span is, Span ks);
  /// Entry (i,k) of the block lies at rows[i] + columns[k], in doubles.
  void measure_block(const double* const* rows, const Offset* columns);

  /// Gives a strip its terms. It begins in B's column j and row k, and in A's row i, which is the
  /// first of a tile. Returns whether any tile has a term.
  bool select(Strip& strip, Index i, Index j, Index k);

 private:
  void bound_by_cells(const Patch<T>& patch);

  Skipping& skipping_;
  const Product<T>& product_;
  const Kernel& kernel_;
  Index all_chunks_;       ///< Of B.
  Index block_chunks_;     ///< The most that a block has.
  int least_;              ///< Magnitudes with a larger sum make a term that counts.
  const Magnitude* of_b_;  ///< By strip and chunk.
  Magnitude* of_all_b_;    ///< The largest of those, by chunk.
  Magnitude* of_a_;        ///< In the block, by tile and chunk.
  Magnitude* of_block_;    ///< The largest of those, by chunk.
  Span is_{};
  Span ks_{};
  Chunk* active_;  ///< The block's chunks that may matter.
  Index actives_ = 0;
  Span* runs_;  ///< Of those.
  Chunk* candidates_;
  Strip::Terms* terms_;
  Chunk* lists_;
  Offset skipped_ = 0;
};

}  // namespace starinv
