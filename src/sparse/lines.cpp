#include "sparse/lines.hpp"

#include <bit>
#include <cstdint>

namespace starinv {
namespace {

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

Lines::Lines(PatternView& pattern, std::span<Index> room, const Comm& comm)
    : comm_(comm), n_(pattern.n) {
  if (comm.size() == 1) return;
  if (pattern.columns() == 0) {
    pattern.n = pattern.first_column = 0;
    return;
  }
  const Index first = pattern.first_column;
  const Index end = first + pattern.columns();
  const auto is_own = [&](Index i) { return i >= first && i < end; };
  Index low = first;
  Index high = end - 1;
  for (const Index i : pattern.rows) {
    low = std::min(low, i);
    high = std::max(high, i);
  }
  Marks marks(low, high);
  for (Index j = first; j < end; ++j) marks.add(j);
  for (const Index i : pattern.rows) {
    if (!is_own(i)) marks.add(i);
  }
  users_ = marks.list();
  const Index first_line = marks.place_in_list(first);
  std::ranges::transform(pattern.rows, room.begin(), [&](Index i) {
    return is_own(i) ? i - first + first_line : marks.place_in_list(i);
  });
  pattern = {count(users_), first_line, pattern.column_starts, room};
}

SharedLines::SharedLines(const Lines& lines, const PatternView& in_lines,
                         const ColumnRanges& ranges, const Comm& comm)
    : first_(in_lines.first_column),
      others_(lines_of_others(lines, in_lines, comm), ranges, comm) {}

}  // namespace starinv
