// The largest magnitudes in small blocks. Like the tiles, this is compiled for each instruction
// set, and so calls no inline function of another header.
#pragma once

#include "kernels/product/strip.hpp"

namespace starinv {

/// The bits of sizes are ordered as the sizes are, with NaN on top. Their upper halves do.
template <class Shape>
class Magnitudes {
 public:
  static void raise_to_runs(const double* x, Index size, Index run, Magnitude* sizes) {
    const double* const end = x + size;
    for (; x < end; x += run, ++sizes) {
      const Index length = end - x < run ? static_cast<Index>(end - x) : run;
      const Magnitude found = length == whole_run ? of_run(x, whole_run) : of_run(x, length);
      *sizes = *sizes < found ? found : *sizes;
    }
  }

  template <int Parts>
  static void measure(const double* const* rows, Index height, const Offset* columns, Index depth,
                      Strip::Terms wanted, Magnitude* sizes) {
    constexpr Index full = Shape::rows / Parts;
    bool adjacent = height == full;
    for (Index i = 1; i < height; ++i) adjacent = adjacent && rows[i] == rows[i - 1] + Parts;
    for (const Chunk* chunk = wanted.chunks; chunk != wanted.chunks + wanted.size; ++chunk) {
      const Index k = *chunk * chunk_depth;
      const Offset* at = columns + k;
      const Index terms = depth - k < chunk_depth ? depth - k : chunk_depth;
      const bool whole = terms == chunk_depth && height == full;
      if (whole && at[chunk_depth - 1] - at[0] == Offset{chunk_depth - 1} * Parts) {
        sizes[*chunk] =
            of_pieces<full, chunk_depth * Parts>([&](int i) { return rows[i] + at[0]; });
      } else if (whole && adjacent) {
        sizes[*chunk] = of_pieces<chunk_depth, Shape::rows>([&](int t) { return rows[0] + at[t]; });
      } else if (whole) {
        sizes[*chunk] = of_pieces<full * chunk_depth, Parts>(
            [&](int e) { return rows[e / chunk_depth] + at[e % chunk_depth]; });
      } else {
        sizes[*chunk] = of_pieces<full * chunk_depth, Parts>([&](int e) {
          const Index i = e / chunk_depth;
          const Index t = e % chunk_depth;
          return rows[i < height ? i : 0] + at[t < terms ? t : 0];
        });
      }
    }
  }

 private:
  static constexpr Index whole_run = chunk_depth * panel_doubles;

  [[gnu::always_inline]] static inline Magnitude of_run(const double* x, Index length) {
    if (length == whole_run)
      return of_pieces<chunk_depth, panel_doubles>([&](Offset t) { return x + t * panel_doubles; });
    Magnitude largest = 0;
    for (Index at = 0; at < length; ++at) {
      const Magnitude found = of_pieces<1, 1>([&](int) { return x + at; });
      largest = largest < found ? found : largest;
    }
    return largest;
  }

  /// Of so many runs of so many doubles.
  template <int Pieces, int Length, class Start>
  [[gnu::always_inline]] static inline Magnitude of_pieces(Start start) {
    constexpr int most = sizeof(typename Shape::Vector) / sizeof(double);
    constexpr int lanes = (Length & -Length) < most ? Length & -Length : most;
    // NOLINTNEXTLINE(modernize-use-using): GCC drops a dependent attribute from an alias.
    typedef int Halves __attribute__((vector_size(lanes * sizeof(double))));
    Halves largest{};
#pragma GCC unroll 32
    for (int piece = 0; piece < Pieces; ++piece) {
#pragma GCC unroll 4
      for (int l = 0; l < Length; l += lanes) {
        Halves bits;
        __builtin_memcpy(&bits, start(piece) + l, sizeof bits);
        bits &= 0x7fff'ffff;
        largest = largest < bits ? bits : largest;
      }
    }
    return static_cast<Magnitude>(upper_half<lanes>(&largest) >> 16);
  }

  template <int Lanes>
  [[gnu::always_inline]] static inline int upper_half(const void* vector) {
    if constexpr (Lanes == 1) {
      std::uint64_t bits = 0;
      __builtin_memcpy(&bits, vector, sizeof bits);
      return static_cast<int>(bits >> 32);
    } else {
      // NOLINTNEXTLINE(modernize-use-using)
      typedef int Halves __attribute__((vector_size(Lanes / 2 * sizeof(double))));
      Halves both[2];
      __builtin_memcpy(both, vector, sizeof both);
      const Halves larger = both[0] < both[1] ? both[1] : both[0];
      return upper_half<Lanes / 2>(&larger);
    }
  }
};

}  // namespace starinv
