// The C API's options, and how they apply to the caller's columns.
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

template <class T>
std::vector<T> rebased(std::span<const Index> indices, int base) {
  std::vector<T> result = large_vector<T>(indices.size());
  for (std::size_t k = 0; k < indices.size(); ++k) {
    if (indices[k] < base)
      fail(ErrorKind::input, "the index {} is below the index base, {}", indices[k], base);
    result[k] = indices[k] - base;
  }
  return result;
}

}  // namespace

std::string& last_error() {
  thread_local std::string text;
  return text;
}

const starinv_options& or_defaults(const starinv_options* options) {
  static const starinv_options defaults;
  return options != nullptr ? *options : defaults;
}

Columns::Columns(const starinv_options& options, Index n, Index columns, const Index* column_starts,
                 const Index* rows)
    : comm(options.solver.communicator), pattern{n} {
  comm.together([&] {
    if (columns < 0) fail(ErrorKind::input, "the number of columns cannot be negative");
    const std::vector<Index> held = comm.all_gather(columns);
    if (const Offset all = std::accumulate(held.begin(), held.end(), Offset{0}); all != n)
      fail(ErrorKind::input, "the ranks hold {} columns of a matrix of order {}", all, n);
    pattern.first_column = std::accumulate(held.begin(), held.begin() + comm.rank(), Index{0});
    if (columns == 0) return;

    const int base = options.index_base;
    const auto starts =
        array<const Index>(column_starts, static_cast<std::size_t>(columns) + 1, "column_starts");
    if (starts[0] != base)
      fail(ErrorKind::input, "the column starts begin at {}, but the index base is {}", starts[0],
           base);
    pattern.column_starts = rebased<Offset>(starts, base);
    pattern.rows =
        rebased<Index>(array<const Index>(rows, pattern.column_starts.back(), "rows"), base);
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

int starinv_options_set_grid(starinv_options* options, int rows, int columns) {
  return set(options, [&](auto& o) { o.solver.grid = {rows, columns}; });
}

int starinv_options_set_threads(starinv_options* options, int threads) {
  return set(options, [&](auto& o) { o.solver.threads = threads; });
}

int starinv_options_set_block_size(starinv_options* options, int columns) {
  return set(options, [&](auto& o) { o.solver.block_size = columns; });
}

int starinv_options_set_ordering(starinv_options* options, int ordering) {
  const std::array orderings{Ordering::automatic, Ordering::scotch, Ordering::ptscotch,
                             Ordering::metis,     Ordering::amd,    Ordering::natural};
  return set(options, [&](auto& o) {
    if (ordering < 0 || ordering >= std::ssize(orderings))
      fail(ErrorKind::input, "there is no ordering {}", ordering);
    o.solver.ordering = orderings[ordering];
  });
}

int starinv_options_set_warning_handler(starinv_options* options,
                                        void (*handler)(const char*, void*), void* data) {
  return set(options, [&](starinv_options& o) {
    o.solver.on_message = [handler, data](Severity severity, std::string_view text) {
      if (handler != nullptr && severity == Severity::warning)
        handler(std::string(text).c_str(), data);
    };
  });
}

int starinv_options_set_pole_groups(starinv_options* options, int groups) {
  return set(options, [&](auto& o) { o.solver.pole_groups = groups; });
}

int starinv_options_set_spin_degeneracy(starinv_options* options, double degeneracy) {
  return set(options, [&](auto& o) { o.density.spin_degeneracy = degeneracy; });
}

int starinv_options_set_tolerance(starinv_options* options, double tolerance) {
  return set(options, [&](auto& o) { o.density.tolerance = tolerance; });
}
