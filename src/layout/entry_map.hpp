#pragma once

#include "layout/plan.hpp"
#include "sparse/entries.hpp"
#include "sparse/lines.hpp"

namespace starinv {

/// What a position (i,j) of the caller's stands for.
enum class Addressing {
  reflected,           ///< Of a symmetric or Hermitian A or Z, which stores (i,j) or (j,i).
  inverse,             ///< Z(i,j) of a general matrix.
  inverse_transposed,  ///< Z(j,i) of a general matrix.
  matrix,              ///< A(i,j) of a general matrix. Like `inverse`, unless rows were matched.
};

[[noreturn]] void fail_outside_pattern(Index row, Index column);

/// An entry of a pattern, as a map hands it out.
struct MappedEntry {
  Offset number;
  Index row;  ///< A line, as is the column.
  Index column;
  bool reflected;     ///< It is stored across the diagonal.
  bool last = false;  ///< Of a run, which lies in one column.
};

/// Connects the positions that each rank holds with the storage of whichever rank has them. Its
/// methods take the positions that it was made for, and are collective. A `storage` is a pointer,
/// or anything else that is indexed by offsets.
class EntryMap {
 public:
  /// The positions count in these lines. Fails if the factor lacks one.
  EntryMap(const Plan& plan, const PatternView& positions, const Lines& lines,
           Addressing addressing, const Comm& comm, int threads);

  /// Returns walk(begin, end, visit), which calls visit(entry, stored value) for the entries from
  /// `begin` to `end`, and is local. Both are multiples of entries_per_piece, or the last end.
  template <class T, class Storage>
  auto reader(const PatternView& positions, int threads, const Storage& storage) const {
    const Array<T> answers(served_entries_);
    for_each_served(threads, storage,
                    [&](Offset at, Offset offset) { answers[at] = storage[offset]; });
    Array<T> remote(remote_entries_);
    comm_.exchange(answers.data(), served_counts_, remote.data(), asked_counts_);
    return [this, positions, storage, remote = std::move(remote)](Offset begin, Offset end,
                                                                  auto visit) {
      this->walk(positions, begin, end, storage, remote.data(),
                 [&](const MappedEntry& entry, const auto& from, Offset offset) {
                   visit(entry, T(from[offset]));
                 });
    };
  }

  /// Stores value(entry) for each entry.
  template <class Storage, class Value>
  void write(const PatternView& positions, int threads, const Storage& storage, Value value) const {
    using T = decltype(value(MappedEntry{}));
    const Array<T> remote(remote_entries_);
    parallel_for(threads, entries_of(positions), entries_per_piece, [&](Offset begin, Offset end) {
      walk(positions, begin, end, storage, remote.data(),
           [value](const MappedEntry& entry, const auto& to, Offset offset) {
             to[offset] = value(entry);
           });
    });
    const Array<T> arrived(served_entries_);
    comm_.exchange(remote.data(), asked_counts_, arrived.data(), served_counts_);
    for_each_served(threads, storage,
                    [&](Offset at, Offset offset) { storage[offset] = arrived[at]; });
  }

 private:
  /// Entries of one column of the pattern that follow one another, and are evenly spaced in
  /// storage. Offsets from `local_size_` on count in the buffer of remote entries.
  class Run {
   public:
    static constexpr Index longest = 255;
    static constexpr Index widest = 4095;
    static constexpr Offset elsewhere = (Offset{1} << 42) - 1;  ///< Until its query is sent.

    Run() = default;
    /// Bit-fields would be stored one by one, and the processor stalls when it reads them as one.
    Run(Index length, Index stride, bool reflected, Offset offset)
        : bits_(offset << 21 | Offset{reflected} << 20 | Offset{stride} << 8 | length) {}

    Index length() const { return static_cast<Index>(bits_ & longest); }
    Offset stride() const { return bits_ >> 8 & widest; }
    bool reflected() const { return (bits_ >> 20 & 1) != 0; }
    Offset offset() const { return bits_ >> 21; }

   private:
    Offset bits_;
  };
  /// A run that another rank stores: rows from p on of column q, in the whole factor's numbering.
  struct Query {
    Index p;
    Index q;
    Index length;
    int rank;
  };
  /// Some of the runs that other ranks have asked for.
  struct Served {
    Offset first = 0;  ///< In the buffer.
    std::vector<Run> runs;
  };
  class RunFinder;

  /// Neighbours in the pattern lie far apart in storage.
  template <class Storage>
  [[gnu::always_inline]] static void prefetch(std::span<const Run> runs, std::size_t at,
                                              const Storage& storage, Offset size) {
    if constexpr (std::is_pointer_v<Storage>) {
      const Run ahead = runs[std::min(at + 24, runs.size() - 1)];
      const Offset first = ahead.offset();
      const Offset last = first + ahead.stride() * (ahead.length() - 1);
      __builtin_prefetch(storage + (first < size ? first : 0));
      __builtin_prefetch(storage + (first < size ? last : 0));
      constexpr Offset line = 64 / sizeof *storage;
      if (ahead.length() > line && ahead.stride() == 1 && first < size) {
        for (Offset offset = first + line; offset < last; offset += line)
          __builtin_prefetch(storage + offset);
      }
    }
  }

  /// A run goes down a block that is stored by rows, and those of the next columns go down beside
  /// it. The processor does not foresee that.
  template <class Storage>
  [[gnu::always_inline]] static void prefetch_beside(const Storage& storage, Offset offset) {
    constexpr int bytes_ahead = 128;
    if constexpr (std::is_pointer_v<Storage>)
      __builtin_prefetch(reinterpret_cast<const char*>(storage + offset) + bytes_ahead);
  }

  template <class Storage, class Remote, class Visit>
  void walk(const PatternView& positions, Offset begin, Offset end, const Storage& storage,
            Remote* remote, Visit visit) const {
    if (begin >= end) return;
    const Offset* starts = positions.column_starts.data();
    const Index* rows = positions.rows.data();
    const Offset local_size = local_size_;
    Index j = column_of_entry(positions, begin);
    for (Offset e = begin; e < end;) {
      const std::span<const Run> runs = pieces_[e / entries_per_piece];
      for (std::size_t at = 0; at < runs.size(); ++at) {
        prefetch(runs, at, storage, local_size);
        const Run run = runs[at];
        j += starts[j + 1] == e ? 1 : 0;  // Without a branch, but for empty columns.
        while (starts[j + 1] == e) ++j;
        const Index column = positions.first_column + j;
        const auto along = [&](const auto& place, Offset offset) {
          MappedEntry entry{
              .number = e, .row = rows[e], .column = column, .reflected = run.reflected()};
          for (const Offset last = e + run.length() - 1; entry.number < last;
               offset += run.stride()) {
            prefetch_beside(place, offset);
            visit(entry, place, offset);
            entry.row = rows[++entry.number];
          }
          entry.last = true;
          visit(entry, place, offset);
        };
        const Offset offset = run.offset();
        offset < local_size ? along(storage, offset) : along(remote, offset - local_size);
        e += run.length();
      }
    }
  }

  /// Calls visit(position in the buffer, offset) for the other ranks' entries that this one stores.
  template <class Storage, class Visit>
  void for_each_served(int threads, const Storage& storage, Visit visit) const {
    parallel_for(threads, std::ssize(served_), 1, [&](Offset piece, Offset /*end*/) {
      const std::span<const Run> runs = served_[piece].runs;
      Offset position = served_[piece].first;
      for (std::size_t at = 0; at < runs.size(); ++at) {
        prefetch(runs, at, storage, local_size_);
        const Run run = runs[at];
        const Offset first = run.offset();
        for (Offset step = 0; step < run.length(); ++step)
          visit(position++, first + step * run.stride());
      }
    });
  }

  /// Takes the queries of each piece, and returns those for this rank.
  std::vector<Query> send(std::span<const std::vector<Query>> queries);
  void serve(std::span<const Query> queries, const Plan& plan, Addressing addressing, int threads);

  Comm comm_;
  Offset local_size_;
  Array<Run> runs_;  ///< Has room for the worst case, whose pages are never touched.
  std::vector<std::span<Run>> pieces_;
  Offset remote_entries_ = 0;
  Offset served_entries_ = 0;
  std::vector<Offset> asked_counts_;   ///< By rank: our entries that it stores.
  std::vector<Offset> served_counts_;  ///< By rank: its entries that we store.
  std::vector<Served> served_;
};

}  // namespace starinv
