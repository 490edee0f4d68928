#include "kernels/product/sieve.hpp"

#include <bit>
#include <limits>

namespace starinv {
namespace {

template <class T>
constexpr Index doubles_in = sizeof(T) / sizeof(double);

constexpr Index cell_rows = 16;
template <class T>
constexpr Index cell_columns = chunk_depth* panel_doubles / doubles_in<T>;

Magnitude magnitude_of(double positive) {
  return static_cast<Magnitude>(std::bit_cast<std::uint64_t>(positive) >> 48);
}

Index pieces_in(Index size, Index piece) { return (size + piece - 1) / piece; }

template <class T>
Index strips_in(Index columns, const Kernel& kernel) {
  return pieces_in(doubles_in<T> * columns, kernel.strip_lanes);
}

/// Raises sizes that are zero.
template <class T>
void raise_to_strips(Packed<T> b, const Kernel& kernel, Magnitude* sizes) {
  for (Index j = 0; j < b.columns; j += b.panel_width) {
    const Dense<T> panel = b.panel(j);
    const Index row = doubles_in<T> * panel.columns;
    const Offset strip = doubles_in<T> * j / kernel.strip_lanes;
    kernel.raise_to_runs(reinterpret_cast<const double*>(panel.data), row * b.rows,
                         row * chunk_depth, sizes + strip * pieces_in(b.rows, chunk_depth));
  }
}

}  // namespace

template <class T>
std::vector<Magnitude> measure_cells(Dense<T> a, const Kernel& kernel) {
  const Offset across = pieces_in(a.columns, cell_columns<T>);
  std::vector<Magnitude> sizes(across * pieces_in(a.rows, cell_rows));
  for (Index i = 0; i < a.rows; ++i) {
    kernel.raise_to_runs(reinterpret_cast<const double*>(a[i]), doubles_in<T> * a.columns,
                         doubles_in<T> * cell_columns<T>, &sizes[i / cell_rows * across]);
  }
  return sizes;
}

template <class T>
std::vector<Magnitude> measure_strips(Packed<T> b, const Kernel& kernel) {
  std::vector<Magnitude> sizes(Offset{strips_in<T>(b.columns, kernel)} *
                               pieces_in(b.rows, chunk_depth));
  raise_to_strips(b, kernel, sizes.data());
  return sizes;
}

// Magnitudes add as logarithms do, but for the bias of the exponent.
template <class T>
Sieve<T>::Sieve(Skipping& skipping, const Product<T>& product, const Kernel& kernel,
                Index block_rows, Index block_depth, Scratch::Frame& frame)
    : skipping_(skipping),
      product_(product),
      kernel_(kernel),
      all_chunks_(pieces_in(product.b.rows, chunk_depth)),
      block_chunks_(pieces_in(block_depth, chunk_depth)),
      least_(magnitude_of(skipping.negligible()) + magnitude_of(1)),
      of_b_(product.b_sizes),
      of_all_b_(frame.take<Magnitude>(all_chunks_)) {
  STARINV_ASSERT(block_chunks_ <= std::numeric_limits<Chunk>::max());
  const Offset b_sizes = Offset{strips_in<T>(product.b.columns, kernel)} * all_chunks_;
  if (of_b_ == nullptr) {
    auto* sizes = frame.take<Magnitude>(b_sizes);
    std::fill_n(sizes, b_sizes, 0);
    raise_to_strips(product.b, kernel, sizes);
    of_b_ = sizes;
  }
  std::fill_n(of_all_b_, all_chunks_, 0);
  for (const Magnitude* strip = of_b_; strip != of_b_ + b_sizes; strip += all_chunks_) {
    std::transform(strip, strip + all_chunks_, of_all_b_, of_all_b_,
                   [](Magnitude a, Magnitude b) { return std::max(a, b); });
  }
  const std::size_t tiles = pieces_in(doubles_in<T> * block_rows, kernel.tile_rows);
  of_a_ = frame.take<Magnitude>(tiles * block_chunks_);
  of_block_ = frame.take<Magnitude>(block_chunks_);
  active_ = frame.take<Chunk>(block_chunks_);
  runs_ = frame.take<Span>(block_chunks_);
  candidates_ = frame.take<Chunk>(block_chunks_);
  terms_ = frame.take<Strip::Terms>(tiles);
  lists_ = frame.take<Chunk>(tiles * block_chunks_);
}

template <class T>
void Sieve<T>::bound_by_cells(const Patch<T>& patch) {
  const Span is = is_.within(patch.rows);
  const Span ks = ks_.within(patch.columns);
  if (is.size() <= 0 || ks.size() <= 0) return;
  const Cells& cells = patch.cells;
  const Offset across = pieces_in(cells.columns, cell_columns<T>);
  // The part of a cell's number that a row of A, or a column, gives.
  const auto cell_of = [&](const Axis& axis, Index at, bool along_rows) {
    const Offset offset = axis.offset(at);
    return along_rows ? offset / cell_columns<T>
                      : offset / (Offset{cell_rows} * cells.columns) * across;
  };
  const Offset first = cell_of(patch.rows, is.begin, cells.reflected);
  const Offset last = cell_of(patch.rows, is.end - 1, cells.reflected);
  for (Index k = ks.begin; k < ks.end;) {
    const Index chunk = (k - ks_.begin) / chunk_depth;
    const Index end = std::min(ks.end, ks_.begin + (chunk + 1) * chunk_depth);
    Magnitude largest =
        cells.sizes == nullptr ? std::numeric_limits<Magnitude>::max() : of_block_[chunk];
    const Offset last_k = cell_of(patch.columns, end - 1, !cells.reflected);
    for (Offset c = cell_of(patch.columns, k, !cells.reflected);
         cells.sizes != nullptr && c <= last_k; c += cells.reflected ? across : 1) {
      for (Offset r = first; r <= last; r += cells.reflected ? 1 : across)
        largest = std::max(largest, cells.sizes[r + c]);
    }
    of_block_[chunk] = largest;
    k = end;
  }
}

template <class T>
std::span<const Span> Sieve<T>::begin_block(Span is, Span ks) {
  is_ = is;
  ks_ = ks;
  const Index chunks = pieces_in(ks.size(), chunk_depth);
  std::fill_n(of_block_, chunks, 0);
  for (const Patch<T>& patch : product_.a) bound_by_cells(patch);
  const Magnitude* of_b = of_all_b_ + ks.begin / chunk_depth;
  actives_ = 0;
  for (Index c = 0; c < chunks; ++c) {
    active_[actives_] = static_cast<Chunk>(c);
    actives_ += static_cast<Index>(of_block_[c] + of_b[c] > least_);
  }
  constexpr Index least_gap = 4 * chunk_depth;  // A shorter one is quicker copied than left out.
  std::size_t runs = 0;
  for (const Chunk c : std::span(active_, actives_)) {
    const Index k = ks.begin + c * chunk_depth;
    if (runs == 0 || k - runs_[runs - 1].end >= least_gap) runs_[runs++].begin = k;
    runs_[runs - 1].end = std::min(ks.end, k + chunk_depth);
  }
  return {runs_, runs};
}

template <class T>
void Sieve<T>::measure_block(const double* const* rows, const Offset* columns) {
  const Index tile_rows = kernel_.tile_rows / doubles_in<T>;
  const std::span<const Chunk> active(active_, actives_);
  for (const Chunk c : active) of_block_[c] = 0;
  Magnitude* sizes = of_a_;
  for (Index top = 0; top < is_.size(); top += tile_rows, sizes += block_chunks_) {
    (is_complex<T> ? kernel_.measure_complex : kernel_.measure_real)(
        rows + top, std::min(tile_rows, is_.size() - top), columns, ks_.size(), {active_, actives_},
        sizes);
    for (const Chunk c : active) of_block_[c] = std::max(of_block_[c], sizes[c]);
  }
}

template <class T>
bool Sieve<T>::select(Strip& strip, Index i, Index j, Index k) {
  const Index tile_rows = kernel_.tile_rows / doubles_in<T>;
  const Index first = (k - ks_.begin) / chunk_depth;
  const Index chunks = pieces_in(strip.depth, chunk_depth);
  const Magnitude* of_b =
      of_b_ + Offset{doubles_in<T> * j / kernel_.strip_lanes} * all_chunks_ + k / chunk_depth;
  Index candidates = 0;
  for (const Chunk in_block : std::span(active_, actives_)) {
    const Index c = in_block - first;
    if (c < 0 || c >= chunks) continue;
    candidates_[candidates] = static_cast<Chunk>(c);
    candidates += static_cast<Index>(of_block_[in_block] + of_b[c] > least_);
  }
  const Magnitude* of_a = of_a_ + Offset{(i - is_.begin) / tile_rows} * block_chunks_ + first;
  Offset kept = 0;
  Chunk* list = lists_;
  Strip::Terms* terms = terms_;
  for (Index top = 0; top < strip.rows && (candidates > 0 || strip.overwrite); top += tile_rows) {
    Index found = 0;
    for (const Chunk c : std::span(candidates_, candidates)) {
      list[found] = c;
      found += static_cast<Index>(of_a[c] + of_b[c] > least_);
    }
    *terms++ = {found == chunks ? nullptr : list, found};
    kept +=
        Offset{std::min(found * chunk_depth, strip.depth)} * std::min(tile_rows, strip.rows - top);
    of_a += block_chunks_;
    list += block_chunks_;
  }
  skipped_ += (Offset{strip.rows} * strip.depth - kept) *
              std::min(kernel_.strip_lanes / doubles_in<T>, product_.b.columns - j);
  strip.terms = terms_;
  return kept > 0;
}

STARINV_INSTANTIATE(measure_cells);
STARINV_INSTANTIATE(measure_strips);
STARINV_INSTANTIATE_CLASS(Sieve);

}  // namespace starinv
