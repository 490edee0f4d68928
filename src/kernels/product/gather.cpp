#include "kernels/product/gather.hpp"

namespace starinv {
namespace {

/// Far enough ahead to hide a read from memory.
constexpr Index lines_ahead = 4;

struct Move {
  Offset from;
  Offset to;
};

/// The moves that each line of a patch takes. Entries that follow one another on both sides go in
/// chunks, of which the last of a run may overlap the one before.
template <class T>
class LineCopy {
 public:
  /// move_of(j) is that of entry j.
  template <class MoveOf>
  LineCopy(Index size, MoveOf move_of, Scratch::Frame& frame)
      : singles_(frame.take<Move>(size)),
        chunks_(frame.take<Move>(size)),
        fetched_(frame.take<Offset>(size)) {
    for (Index j = 0; j < size; ++j) singles_[j] = move_of(j);
    for (Index j = 0; j < size; ++j) {
      const Offset from = singles_[j].from;
      if (j == 0 || j == size - 1 || from >= fetched_[fetches_ - 1] + cache_line)
        fetched_[fetches_++] = from;
    }
    for (Index begin = 0, end = 1; begin < size; begin = end++) {
      while (end < size && follows(singles_[end - 1], singles_[end])) ++end;
      for (Index j = begin; end - begin >= chunk && j < end; j += chunk)
        chunks_[chunk_count_++] = singles_[std::min(j, end - chunk)];
      for (Index j = begin; end - begin < chunk && j < end; ++j)
        singles_[single_count_++] = singles_[j];
    }
  }

  [[gnu::always_inline]] void prefetch(const T* line) const {
    for (Index at = 0; at < fetches_; ++at) __builtin_prefetch(line + fetched_[at]);
  }

  void copy(const T* __restrict line, bool conjugated, T* __restrict to) const {
    for (const Move move : std::span(chunks_, chunk_count_)) {
      for (Index j = 0; j < chunk; ++j)
        to[move.to + j] = conjugate_if(conjugated, line[move.from + j]);
    }
    for (const Move move : std::span(singles_, single_count_))
      to[move.to] = conjugate_if(conjugated, line[move.from]);
  }

 private:
  static constexpr Index cache_line = 64 / sizeof(T);
  static constexpr Index chunk = cache_line / 2;

  static bool follows(Move a, Move b) { return b.from == a.from + 1 && b.to == a.to + 1; }

  Move* singles_;
  Move* chunks_;
  Offset* fetched_;
  Index single_count_ = 0;
  Index chunk_count_ = 0;
  Index fetches_ = 0;
};

/// line_of(i) is the move of line i, and entry_of(j) that of entry j within any line.
template <class T, class LineOf, class EntryOf>
void copy_lines(const Patch<T>& patch, Index lines, LineOf line_of, Index entries, EntryOf entry_of,
                T* to, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const LineCopy<T> each(entries, entry_of, frame);
  for (Index i = 0; i < lines; ++i) {
    if (i + lines_ahead < lines) each.prefetch(patch.data + line_of(i + lines_ahead).from);
    const Move line = line_of(i);
    each.copy(patch.data + line.from, patch.conjugated, to + line.to);
  }
}

}  // namespace

template <class T>
void gather_patches(std::span<const Patch<T>> patches, Span rows, Span columns, T* const* to_rows,
                    Index origin, Offset step, Scratch& scratch) {
  for (const Patch<T>& patch : patches) {
    const Span is = rows.within(patch.rows);
    const Span ks = columns.within(patch.columns);
    if (is.size() <= 0 || ks.size() <= 0) continue;
    const auto row = [&](Index i) {
      return Move{patch.rows.offset(is.begin + i), to_rows[is.begin - rows.begin + i] - to_rows[0]};
    };
    const auto column = [&](Index k) {
      return Move{patch.columns.offset(ks.begin + k), (ks.begin - origin + k) * step};
    };
    patch.lies_by_rows()
        ? copy_lines(patch, is.size(), row, ks.size(), column, to_rows[0], scratch)
        : copy_lines(patch, ks.size(), column, is.size(), row, to_rows[0], scratch);
  }
}

STARINV_INSTANTIATE(gather_patches);

}  // namespace starinv
