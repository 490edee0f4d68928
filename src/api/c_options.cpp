// The C API's options, and how they apply to the caller's columns.
#include <cstdio>
#include <numeric>

#include "api/c_call.hpp"
#include "options/table.hpp"
#include "sparse/distributed.hpp"

namespace starinv::c {
namespace {

template <class Change>
int set(starinv_options* options, Change change) {
  return status_of([&] { change(required(options, "options")); });
}

}  // namespace

void print_warning(Severity severity, std::string_view text) {
  if (severity != Severity::warning) return;
  std::fputs(fmt::format("starinv: warning: {}\n", text).c_str(), stderr);
}

std::string& last_error() {
  thread_local std::string text;
  return text;
}

starinv_options or_defaults(const starinv_options* options) {
  return options != nullptr ? *options : starinv_options{};
}

std::vector<Index> rebased(std::span<const Index> indices, int base) {
  std::vector<Index> result = large_copy(indices);
  for (Index& index : result) {
    if (index < base)
      fail(ErrorKind::input, "the index {} is below the index base, {}", index, base);
    index -= base;
  }
  return result;
}

Pattern lists_from(Index count, const Index* starts, const Index* indices, int base) {
  if (count < 0) fail(ErrorKind::input, "the number of lists cannot be negative");
  if (count == 0) return {};
  const auto given = array<const Index>(starts, std::size_t{1} + count, "column_starts");
  if (given[0] != base)
    fail(ErrorKind::input, "the column starts begin at {}, but the index base is {}", given[0],
         base);
  Pattern lists{.column_starts = large_vector<Offset>(given.size())};
  std::ranges::copy(rebased(given, base), lists.column_starts.begin());
  lists.rows = rebased(array<const Index>(indices, lists.column_starts.back(), "rows"), base);
  return lists;
}

Pattern Columns::positions(const Index* column_starts, const Index* rows, Index columns) const {
  Pattern found = lists_from(columns, column_starts, rows, base);
  found.n = pattern.n;
  found.first_column = pattern.first_column;
  return found;
}

Columns::Columns(const starinv_options& options, Index n, Index columns, const Index* column_starts,
                 const Index* rows)
    : comm(options.solver.communicator), pattern{n}, base(options.index_base) {
  comm.together([&] {
    if (columns < 0) fail(ErrorKind::input, "the number of columns cannot be negative");
    const std::vector<Index> held = comm.all_gather(columns);
    if (const Offset all = std::accumulate(held.begin(), held.end(), Offset{0}); all != n)
      fail(ErrorKind::input, "the ranks hold {} columns of a matrix of order {}", all, n);
    pattern.first_column = std::accumulate(held.begin(), held.begin() + comm.rank(), Index{0});
    pattern = positions(column_starts, rows, columns);
    validate(PatternView(pattern), "the pattern");
  });
}

}  // namespace starinv::c

using namespace starinv;
using namespace starinv::c;

const char* starinv_error_message() { return last_error().c_str(); }

int starinv_options_create(starinv_options** options) {
  return status_of([&] {
    starinv_options*& handle = required(options, "options");
    handle = new starinv_options;
  });
}

void starinv_options_destroy(starinv_options* options) { delete options; }

int starinv_options_set(starinv_options* options, const char* name, const char* value) {
  return set(options, [&](starinv_options& o) {
    required(name, "name");
    required(value, "value");
    if (find_option(density_call_options(), name) != nullptr) {
      o.density.set(name, value);
    } else {
      o.solver.set(name, value);
    }
  });
}

int starinv_options_set_communicator(starinv_options* options, MPI_Comm communicator) {
  return set(options, [&](auto& o) { o.solver.communicator = communicator; });
}

int starinv_options_set_communicator_f(starinv_options* options, MPI_Fint communicator) {
  return set(options, [&](auto& o) {
    ensure_mpi();
    o.solver.communicator = MPI_Comm_f2c(communicator);
  });
}

int starinv_options_set_mu_communicator(starinv_options* options, MPI_Comm communicator) {
  return set(options, [&](auto& o) { o.solver.mu_communicator = communicator; });
}

int starinv_options_set_mu_communicator_f(starinv_options* options, MPI_Fint communicator) {
  return set(options, [&](auto& o) {
    ensure_mpi();
    o.solver.mu_communicator = MPI_Comm_f2c(communicator);
  });
}

int starinv_options_set_index_base(starinv_options* options, int base) {
  return set(options, [&](auto& o) {
    if (base != 0 && base != 1) fail(ErrorKind::input, "the index base is 0 or 1, not {}", base);
    o.index_base = base;
  });
}

int starinv_options_set_warning_handler(starinv_options* options,
                                        void (*handler)(const char*, void*), void* data) {
  return set(options, [&](starinv_options& o) {
    o.solver.on_message = [handler, data](Severity severity, std::string_view text) {
      if (handler == nullptr) return print_warning(severity, text);
      if (severity == Severity::warning) handler(std::string(text).c_str(), data);
    };
  });
}
