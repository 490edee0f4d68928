// The loops around the strip. A block of A stays in the second-level cache while it meets all of B,
// and so does a strip of B while it meets that block.
#include "kernels/product/product.hpp"

#include <optional>

#include "kernels/product/gather.hpp"
#include "kernels/product/openblas.hpp"
#include "kernels/product/sieve.hpp"
#include "kernels/product/versions.hpp"

namespace starinv {
namespace {

// A block of A then takes 288 kB, and a panel of B 24 kB.
constexpr Index most_block_depth = 384;
constexpr Index most_block_rows = 96;

/// Of the even pieces that are at most `most` long, and multiples of `unit`.
Index piece_of(Index size, Index most, Index unit) {
  if (size <= most) return size;
  const Index pieces = (size + most - 1) / most;
  return ((size + pieces - 1) / pieces + unit - 1) / unit * unit;
}

template <class T>
class BlockedProduct {
 public:
  BlockedProduct(const Product<T>& product, const Kernel& kernel, Scratch& scratch)
      : product_(product),
        scratch_(scratch),
        frame_(scratch),
        run_strip_(is_complex<T> ? kernel.complex : kernel.real),
        tile_rows_(kernel.tile_rows / parts),
        strip_columns_(kernel.strip_lanes / parts),
        columns_(product.c.back().columns.end()),
        block_depth_(piece_of(product.b.rows, most_block_depth, 8)),
        block_rows_(piece_of(product.rows, most_block_rows / parts, tile_rows_)),
        a_rows_(frame_.take<T*>(block_rows_)),
        a_columns_(frame_.take<Offset>(block_depth_)) {
    strip_.alpha = product.alpha;
    if (!reads_in_place()) {
      gathered_ = frame_.take<T>(Offset{block_rows_ + tile_rows_} * block_depth_);
      interleaved_rows_ = lies_mostly_by_rows() ? 1 : tile_rows_;
    }
    if (columns_ > product.b.whole_columns()) pad_last_panel();
    if (Skipping* skipping = SkippingScope::current(product.rows, columns_, product.b.rows))
      sieve_.emplace(*skipping, product, kernel, block_rows_, block_depth_, frame_);
  }

  void run() {
    for (Index k = 0; k < product_.b.rows; k += block_depth_) {
      const Span ks{k, std::min(product_.b.rows, k + block_depth_)};
      for (Index i = product_.c.front().first_row; i < product_.rows; i += block_rows_) {
        const Span is{i, std::min(product_.rows, i + block_rows_)};
        const std::span<const Span> read = sieve_ ? sieve_->begin_block(is, ks) : std::span(&ks, 1);
        gathered_ == nullptr ? point_at_block(is, ks) : gather_block(is, ks, read);
        if (sieve_)
          sieve_->measure_block(reinterpret_cast<const double* const*>(a_rows_), a_columns_);
        multiply_block(is, ks);
      }
    }
  }

 private:
  static constexpr Index parts = is_complex<T> ? 2 : 1;
  static constexpr Index panel_width = Packed<T>::panel_width;

  /// Entries that lie a long stride apart evict one another, which matters if they are read again.
  bool reads_in_place() const {
    if (product_.a.size() != 1) return false;
    const Axis& columns = product_.a[0].columns;
    constexpr Offset few_bytes = 128 << 10;
    return columns.stride <= panel_width || columns_ <= 8 * panel_width ||
           (columns.offset(columns.end() - 1) - columns.offset(0)) * Offset{sizeof(T)} <= few_bytes;
  }

  bool lies_mostly_by_rows() const {
    Offset excess = 0;
    for (const Patch<T>& patch : product_.a)
      excess += (patch.lies_by_rows() ? 1 : -1) * Offset{patch.rows.size} * patch.columns.size;
    return excess >= 0;
  }

  void pad_last_panel() {
    const Dense<T> last = product_.b.panel(product_.b.whole_columns());
    last_panel_ = frame_.take<T>(Offset{last.rows} * panel_width);
    std::fill_n(last_panel_, Offset{last.rows} * panel_width, T{});
    for (Index j = 0; j < last.columns; ++j) {
      for (Offset k = 0; k < last.rows; ++k)
        last_panel_[k * panel_width + j] = last.data[k * last.columns + j];
    }
  }

  void point_at_block(Span is, Span ks) {
    const Patch<T>& patch = product_.a[0];
    for (Index i = is.begin; i < is.end; ++i)
      a_rows_[i - is.begin] = const_cast<T*>(patch.data) + patch.rows.offset(i);
    for (Index k = ks.begin; k < ks.end; ++k)
      a_columns_[k - ks.begin] = parts * patch.columns.offset(k);
    strip_.imaginary_sign = patch.conjugated ? -1 : 1;
  }

  /// Only the columns `read` are copied.
  void gather_block(Span is, Span ks, std::span<const Span> read) {
    const Index together = interleaved_rows_;
    for (Index top = 0; top < is.size(); top += together) {
      for (Index i = top; i < std::min(is.size(), top + together); ++i)
        a_rows_[i] = gathered_ + Offset{top} * ks.size() + (i - top);
    }
    for (Index k = 0; k < ks.size(); ++k) a_columns_[k] = Offset{parts} * together * k;
    for (const Span some : read)
      gather_patches(product_.a, is, some, a_rows_, ks.begin, together, scratch_);
    strip_.imaginary_sign = 1;
  }

  void multiply_block(Span is, Span block_ks) {
    const Band<T>* band = product_.c.data();
    for (Index j = 0; j < columns_; j += strip_columns_) {
      const Span js{j, std::min(columns_, j + strip_columns_)};
      const Span all_ks = nonzero_rows(product_, js);
      const Span ks{std::max(all_ks.begin, block_ks.begin), std::min(all_ks.end, block_ks.end)};
      while (band->columns.end() <= j) ++band;
      Index top = std::max(is.begin, first_wanted_row(*band, j));
      if (top >= is.end) return;
      if (ks.size() <= 0) continue;
      if (interleaved_rows_ > 1 || sieve_) top -= (top - is.begin) % tile_rows_;

      strip_.a_rows = reinterpret_cast<const double* const*>(a_rows_ + (top - is.begin));
      strip_.a_columns = a_columns_ + (ks.begin - block_ks.begin);
      strip_.rows = is.end - top;
      strip_.depth = ks.size();
      strip_.overwrite = product_.beta == 0 && ks.begin == all_ks.begin;
      if (sieve_ && !sieve_->select(strip_, top, j, ks.begin) && !strip_.overwrite) continue;
      aim_at_b(js, ks.begin);
      aim_at_c(js, top, band);
      run_strip_(strip_);
    }
  }

  void aim_at_b(Span js, Index k) {
    for (Index j = js.begin, panel = 0; j < js.end; j += panel_width, ++panel) {
      const T* start = j < product_.b.whole_columns() ? product_.b.panel(j).data : last_panel_;
      strip_.b[panel] = reinterpret_cast<const double*>(start + Offset{k} * panel_width);
    }
    const T* next = product_.b.panel(js.end < columns_ ? js.end : 0).data;
    strip_.next_b = reinterpret_cast<const double*>(next + Offset{k} * panel_width);
    strip_.next_b_step = parts * js.size() * strip_.depth / block_rows_;
  }

  void aim_at_c(Span js, Index top, const Band<T>* band) {
    strip_.lanes = parts * js.size();
    strip_.regular = true;
    T* const* first_rows = band->rows;
    Index runs = 0;
    for (Index j = js.begin; j < js.end;) {
      if (j == band->columns.end()) ++band;
      const Index panel_end = std::min(js.end, j - j % panel_width + panel_width);
      const Index end = end_of_run(band->columns, j, std::min(panel_end, band->columns.end()));
      strip_.regular =
          strip_.regular && end == panel_end && band->rows == first_rows && band->first_row <= top;
      strip_.c[runs++] = {reinterpret_cast<double* const*>(band->rows + top),
                          parts * band->columns.offset(j), band->first_row - top,
                          parts * (end - j)};
      j = end;
    }
    strip_.runs = runs;
  }

  /// Of the columns from j on that follow one another in memory.
  static Index end_of_run(const Axis& columns, Index j, Index limit) {
    const Offset start = columns.offset(j) - j;
    if (columns.offset(limit - 1) == start + limit - 1) return limit;
    Index end = j + 1;
    while (columns.offset(end) == start + end) ++end;
    return end;
  }

  const Product<T>& product_;
  Scratch& scratch_;
  Scratch::Frame frame_;
  void (*run_strip_)(const Strip&);
  Index tile_rows_;
  Index strip_columns_;
  Index columns_;
  Index block_depth_;
  Index block_rows_;
  T** a_rows_;
  Offset* a_columns_;
  T* gathered_ = nullptr;  ///< Null if A is read in place.
  /// In the copy of A. The rows of a tile take turns if A lies by columns, so that runs stay runs.
  Index interleaved_rows_ = 1;
  T* last_panel_ = nullptr;  ///< Padded with zeros to the full width.
  Strip strip_;
  std::optional<Sieve<T>> sieve_;
};

template <class T>
void clear(const Product<T>& product) {
  for (const Band<T>& band : product.c) {
    for (Index i = band.first_row; i < product.rows; ++i) {
      for (Index j = band.columns.first; j < band.columns.end(); ++j)
        band.rows[i][band.columns.offset(j)] = 0;
    }
  }
}

}  // namespace

template <class T>
void multiply(const Product<T>& product, const Kernel& kernel, Scratch& scratch) {
  if (product.rows == 0 || product.c.empty() || product.c.back().columns.end() == 0) return;
  STARINV_ASSERT(product.c.front().columns.first == 0);
  STARINV_ASSERT(product.c.back().columns.end() <= product.b.columns);
  if (product.b.rows == 0) {
    if (product.beta == 0) clear(product);
  } else if (kernel.real == nullptr) {
    multiply_by_openblas(product, scratch);
  } else {
    BlockedProduct<T>(product, kernel, scratch).run();
  }
}

template <class T>
[[gnu::noinline]] void multiply(const Product<T>& product, Scratch& scratch) {
  multiply(product, chosen_kernel(), scratch);
}

template <class T>
using ByKernel = void(const Product<T>&, const Kernel&, Scratch&);
STARINV_INSTANTIATE_AS(ByKernel, multiply);
template <class T>
using ByChosenKernel = void(const Product<T>&, Scratch&);
STARINV_INSTANTIATE_AS(ByChosenKernel, multiply);

}  // namespace starinv
