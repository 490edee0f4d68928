// Entries in any order, which rank 0 deals to all ranks. Matrix Market coordinates go as blocks of
// lines, which the ranks parse on threads.
#include <charconv>

#include "base/fail.hpp"
#include "io/numbers.hpp"
#include "io/stored.hpp"
#include "io/table.hpp"
#include "sparse/columns.hpp"

namespace starinv::io {
namespace {

constexpr std::size_t bytes_a_thread = std::size_t{2} << 20;
constexpr std::size_t most_bytes_a_round = std::size_t{64} << 20;
constexpr std::size_t entries_a_round = std::size_t{1} << 18;

/// Part `part` of `parts` nearly equal runs of whole lines.
std::string_view part_of(std::string_view lines, int part, int parts) {
  const auto cut = [&](int k) -> std::size_t {
    return k == 0 ? 0 : std::min(lines.find('\n', lines.size() * k / parts), lines.size() - 1) + 1;
  };
  return lines.empty() ? lines : lines.substr(cut(part), cut(part + 1) - cut(part));
}

template <class Number>
bool scan(const char*& at, const char* end, Number& number) {
  while (at != end && (*at == ' ' || *at == '\t')) ++at;
  const auto [stop, status] = std::from_chars(at, end, number);
  at = stop;
  return status == std::errc() && stop != end && (*stop == ' ' || *stop == '\n' || *stop == '\t');
}

template <class T>
T value_of(const double (&numbers)[2]) {
  if constexpr (is_complex<T>) {
    return {numbers[0], numbers[1]};
  } else {
    return numbers[0];
  }
}

/// The common spelling of a valid line. Returns the next line, or null for anything else.
template <class T>
const char* parse_plain_line(const char* at, const char* end, const Header& header,
                             Entry<T>& entry) {
  unsigned row = 0;
  unsigned column = 0;
  double numbers[2] = {1, 0};
  if (!scan(at, end, row) || !scan(at, end, column)) return nullptr;
  if (std::max(row - 1, column - 1) >= static_cast<unsigned>(header.n)) return nullptr;
  for (int k = 0; k < static_cast<int>(header.field); ++k) {
    if (!scan(at, end, numbers[k]) || !std::isfinite(numbers[k])) return nullptr;
  }
  while (at != end && *at == ' ') ++at;
  entry = {static_cast<Index>(row - 1), static_cast<Index>(column - 1), value_of<T>(numbers)};
  return at != end && *at == '\n' ? at + 1 : nullptr;
}

template <class T>
void parse_any_line(std::string_view line, const Header& header, std::vector<Entry<T>>& entries) {
  const Cells words = data_cells(line);
  if (words.empty()) return;
  const bool one_cell = is_complex<T> && words.size() == 3 && looks_complex(words[2]);
  const std::size_t wanted = 2 + static_cast<int>(header.field);
  if (words.size() != wanted && !one_cell) {
    for (const std::string_view word : words) to_finite(word);
    fail(ErrorKind::input, "expected {} numbers, found {}: {}", wanted, words.size(),
         words.size() < wanted ? "the line is truncated, or the banner's field is wrong"
                               : "is the banner's field right?");
  }
  const Index row = to_index(to_integer(words[0]), header.n);
  const Index column = to_index(to_integer(words[1]), header.n);
  Complex value = 1;
  if (words.size() > 2) value = one_cell ? to_finite_value(words[2]) : to_finite(words[2]);
  if (words.size() > 3) value.imag(to_finite(words[3]));
  entries.push_back({row, column, value_of<T>({value.real(), value.imag()})});
}

/// Whole lines, and the number of the first.
struct Block {
  std::string_view text;
  Offset first_line = 0;
};

template <class T>
void parse_part(std::string_view part, const Block& block, const Reading& reading,
                std::vector<Entry<T>>& shared) {
  // The threads' vectors lie side by side, and would share a cache line.
  std::vector<Entry<T>> entries = std::move(shared);
  const char* at = part.data();
  const char* const end = at + part.size();
  try {
    for (Entry<T> entry{}; at != end;) {
      if (const char* next = parse_plain_line(at, end, reading.header, entry)) {
        entries.push_back(entry);
        at = next;
      } else {
        const char* const stop = std::find(at, end, '\n');
        parse_any_line({at, stop}, reading.header, entries);
        at = stop == end ? end : stop + 1;
      }
    }
  } catch (const Error& error) {
    fail_at(error, reading.name, "line",
            block.first_line + count_line_ends({block.text.data(), at}));
  }
  shared = std::move(entries);
}

/// This rank's part of rank 0's block, kept in `storage`.
Block deal(const Block& block, std::vector<char>& storage, const Comm& comm) {
  if (comm.size() == 1) return block;
  std::vector<Offset> bytes(comm.size());
  std::vector<Offset> first_lines{block.first_line};
  for (int p = 0; p < comm.size(); ++p) {
    const std::string_view part = part_of(block.text, p, comm.size());
    bytes[p] = static_cast<Offset>(part.size());
    first_lines.push_back(first_lines.back() + count_line_ends(part));
  }
  comm.broadcast(first_lines);
  const std::vector<Offset> arriving = comm.exchange_counts(bytes);
  storage.resize(arriving[0]);
  comm.exchange(block.text.data(), bytes, storage.data(), arriving);
  return {{storage.data(), storage.size()}, first_lines[comm.rank()]};
}

template <class T>
void drop_exact_mirror(std::vector<std::vector<Entry<T>>>& pieces, Reading& reading) {
  if (reading.header.declared != Declared::general || reading.options.symmetry == Symmetry::general)
    return;
  std::vector<MirrorCheck<T>> checks(pieces.size());
  on_threads(count(pieces), [&](int k) {
    MirrorCheck<T> check;
    for (const Entry<T>& entry : pieces[k]) check.add(entry.row, entry.column, entry.value);
    checks[k] = check;
  });
  MirrorCheck<T> all;
  for (const MirrorCheck<T>& check : checks) all.add(check);
  if (!all.declare(reading)) return;
  on_threads(count(pieces), [&](int k) {
    std::erase_if(pieces[k], [](const Entry<T>& entry) { return entry.row < entry.column; });
  });
}

template <class T>
Matrix<T> into_columns(std::vector<std::vector<Entry<T>>> pieces, Reading& reading) {
  drop_exact_mirror(pieces, reading);
  const Comm& comm = reading.comm;
  return distribute(std::move(pieces), even_ranges(reading.header.n, comm.size()), comm);
}

template <class T>
Entry<T> checked_entry(Offset row, Offset column, Complex value, const Reading& reading) {
  const Index n = reading.header.n;
  const bool inside = std::min(row, column) >= 0 && std::max(row, column) < n;
  if (!inside || !is_finite(value)) {
    fail(ErrorKind::input, "{}: the entry in row {} and column {}, counted from 0, {}",
         reading.name, row, column,
         inside ? "is NaN or infinite" : fmt::format("lies outside the order {}", n));
  }
  return {static_cast<Index>(row), static_cast<Index>(column),
          value_of<T>({value.real(), value.imag()})};
}

}  // namespace

template <class T>
Matrix<T> read_entry_list(const EntryList& list, Reading& reading) {
  const Comm& comm = reading.comm;
  std::vector<std::vector<Entry<T>>> pieces(1);
  reserve_large(pieces[0], reading.header.entries / comm.size() + entries_a_round);
  std::vector<Entry<T>> batch;
  // Returns whether rank 0 had any entries.
  const auto deal_batch = [&] {
    if (!comm.any(!batch.empty())) return false;
    const std::vector<Entry<T>> mine = dealt_evenly(batch, comm);
    pieces[0].insert(pieces[0].end(), mine.begin(), mine.end());
    batch.clear();
    return true;
  };
  if (comm.root()) {
    list([&](Offset row, Offset column, Complex value) {
      batch.push_back(checked_entry<T>(row, column, value, reading));
      if (batch.size() == entries_a_round) deal_batch();
    });
  }
  while (deal_batch()) {
  }
  return into_columns(std::move(pieces), reading);
}

template <class T>
Matrix<T> read_coordinates(TextReader* text, Reading& reading) {
  const Comm& comm = reading.comm;
  const Offset claimed = reading.header.entries;
  const Offset sizes_line = text != nullptr ? text->line_number() : 0;
  const int threads = threads_or_default(reading.options.threads, comm);
  const std::size_t parsers = static_cast<std::size_t>(threads) * comm.size();
  std::vector<std::vector<Entry<T>>> pieces(threads);
  for (auto& piece : pieces) reserve_large(piece, claimed / parsers * 5 / 4);
  for (std::vector<char> storage;;) {
    Block block;
    if (text != nullptr) {
      block = {text->lines(std::min(parsers * bytes_a_thread, most_bytes_a_round)),
               text->line_number()};
    }
    if (!comm.any(!block.text.empty())) break;
    block = deal(block, storage, comm);
    on_threads(threads, [&](int k) {
      parse_part(part_of(block.text, k, threads), block, reading, pieces[k]);
    });
  }
  Offset found = 0;
  for (const auto& piece : pieces) found += static_cast<Offset>(piece.size());
  if (found = comm.sum(found); found != claimed && comm.root()) {
    fail(ErrorKind::input, "{}, line {}: the header claims {} entries, but {} follow: {}",
         reading.name, sizes_line, claimed, found,
         found < claimed ? "the file is truncated, or the count is wrong" : "correct the count");
  }
  return into_columns(std::move(pieces), reading);
}

STARINV_INSTANTIATE(read_entry_list);
STARINV_INSTANTIATE(read_coordinates);

}  // namespace starinv::io
