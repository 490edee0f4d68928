#include "kernels/product/gather.hpp"

namespace starinv {
namespace {

/// Far enough ahead to hide a read from memory.
constexpr Index lines_ahead = 4;

template <class T>
void prefetch(const T* line, const Offset* at, Index size) {
  constexpr Index apart = 64 / sizeof(T);
  const Index step = at[size - 1] - at[0] < 2 * Offset{size} ? apart / 2 : 1;
  for (Index j = 0; j < size; j += step) __builtin_prefetch(line + at[j]);
}

}  // namespace

template <class T>
void gather_patches(std::span<const Patch<T>> patches, Span rows, Span columns, T* const* to_rows,
                    Offset step, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  Offset* __restrict at = frame.take<Offset>(std::max(rows.size(), columns.size()));
  for (const Patch<T>& patch : patches) {
    const Span is = rows.within(patch.rows);
    const Span ks = columns.within(patch.columns);
    if (is.size() <= 0 || ks.size() <= 0) continue;
    T* const* __restrict to = to_rows + (is.begin - rows.begin);
    const Offset skip = (ks.begin - columns.begin) * step;
    const Index height = is.size();
    const Index depth = ks.size();
    const bool conjugated = patch.conjugated;
    // The inner loop runs along the patch's memory.
    if (patch.columns.stride <= patch.rows.stride) {
      for (Index k = 0; k < ks.size(); ++k) at[k] = patch.columns.offset(ks.begin + k);
      for (Index i = is.begin; i < is.end; ++i) {
        if (i + lines_ahead < is.end)
          prefetch(patch.data + patch.rows.offset(i + lines_ahead), at, ks.size());
        const T* __restrict from = patch.data + patch.rows.offset(i);
        T* __restrict row = to[i - is.begin] + skip;
#pragma GCC unroll 4
        for (Index k = 0; k < depth; ++k) row[k * step] = conjugate_if(conjugated, from[at[k]]);
      }
    } else {
      for (Index i = 0; i < is.size(); ++i) at[i] = patch.rows.offset(is.begin + i);
      for (Index k = ks.begin; k < ks.end; ++k) {
        if (k + lines_ahead < ks.end)
          prefetch(patch.data + patch.columns.offset(k + lines_ahead), at, is.size());
        const T* __restrict from = patch.data + patch.columns.offset(k);
        const Offset column = skip + (k - ks.begin) * step;
#pragma GCC unroll 4
        for (Index i = 0; i < height; ++i) to[i][column] = conjugate_if(conjugated, from[at[i]]);
      }
    }
  }
}

template void gather_patches(std::span<const Patch<double>>, Span, Span, double* const*, Offset,
                             Scratch&);
template void gather_patches(std::span<const Patch<Complex>>, Span, Span, Complex* const*, Offset,
                             Scratch&);

}  // namespace starinv
