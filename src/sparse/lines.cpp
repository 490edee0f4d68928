#include "sparse/lines.hpp"

#include <bit>
#include <cstdint>

namespace starinv {
namespace {

struct Bounds {
  Index low;
  Index high;

  bool holds(Index i) const { return i >= low && i <= high; }
  void include(Bounds other) {
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }
  bool operator==(const Bounds&) const = default;
};

/// A set of indices from a range, with a bit for each.
class Marks {
 public:
  Marks(Index low, Index high) : low_(low), words_((high - low) / 64 + 1) {}

  void add(Index i) { words_[(i - low_) / 64].bits |= bit(i); }

  /// Ascending. No index may be added later.
  std::vector<Index> list() {
    std::vector<Index> all;
    for (Index at = 0; at < count(words_); ++at) {
      words_[at].before = count(all);
      for (std::uint64_t bits = words_[at].bits; bits != 0; bits &= bits - 1)
        all.push_back(low_ + 64 * at + std::countr_zero(bits));
    }
    return all;
  }

  Index place_in_list(Index i) const {
    const Word& word = words_[(i - low_) / 64];
    return word.before + std::popcount(word.bits & (bit(i) - 1));
  }

 private:
  struct Word {
    std::uint64_t bits;
    Index before;
  };

  std::uint64_t bit(Index i) const { return std::uint64_t{1} << (i - low_) % 64; }

  Index low_;
  std::vector<Word> words_;
};

std::vector<Index> lines_of_others(const Lines& lines, const PatternView& in_lines,
                                   const Comm& comm) {
  std::vector<Index> users(comm.size() > 1 ? in_lines.n : 0);
  for (Index line = 0; line < count(users); ++line) {
    const bool own =
        line >= in_lines.first_column && line - in_lines.first_column < in_lines.columns();
    users[line] = own ? -1 : lines.user(line);
  }
  return users;
}

}  // namespace

Lines::Lines(PatternView& pattern, std::span<Index> room, const Comm& comm, int threads)
    : comm_(comm), n_(pattern.n) {
  if (comm.size() == 1) return;
  if (pattern.columns() == 0) {
    pattern.n = pattern.first_column = 0;
    return;
  }
  const Index* rows = pattern.rows.data();
  const Offset entries = entries_of(pattern);
  const Bounds own{pattern.first_column, pattern.first_column + pattern.columns() - 1};
  // Most pieces mention only own columns, and need no marks.
  std::vector<Bounds> pieces((entries + entries_per_piece - 1) / entries_per_piece);
  parallel_for(threads, entries, entries_per_piece, [&](Offset begin, Offset end) {
    Bounds found = own;
    for (Offset e = begin; e < end; ++e) found.include({rows[e], rows[e]});
    pieces[begin / entries_per_piece] = found;
  });
  Bounds all = own;
  for (const Bounds piece : pieces) all.include(piece);

  Marks marks(all.low, all.high);
  for (Index j = own.low; j <= own.high; ++j) marks.add(j);
  for (Offset begin = 0; begin < entries; begin += entries_per_piece) {
    if (pieces[begin / entries_per_piece] == own) continue;
    for (Offset e = begin; e < std::min(entries, begin + entries_per_piece); ++e) {
      if (!own.holds(rows[e])) marks.add(rows[e]);
    }
  }
  users_ = marks.list();

  const Index shift = marks.place_in_list(own.low) - own.low;
  parallel_for(threads, entries, entries_per_piece, [&](Offset begin, Offset end) {
    const auto renumber = [&](auto line_of) {
      std::transform(rows + begin, rows + end, room.begin() + begin, line_of);
    };
    if (pieces[begin / entries_per_piece] == own)
      return renumber([shift](Index i) { return i + shift; });
    renumber([&](Index i) { return own.holds(i) ? i + shift : marks.place_in_list(i); });
  });
  pattern = {count(users_), own.low + shift, pattern.column_starts, room};
}

SharedLines::SharedLines(const Lines& lines, const PatternView& in_lines,
                         const ColumnRanges& ranges, const Comm& comm)
    : first_(in_lines.first_column),
      others_(lines_of_others(lines, in_lines, comm), ranges, comm) {}

}  // namespace starinv
