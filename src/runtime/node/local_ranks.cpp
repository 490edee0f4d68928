#include "runtime/node/local_ranks.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <numeric>
#include <set>
#include <utility>

#include "base/fail.hpp"

namespace starinv {
namespace {

/// -1 unless the text starts with a number.
int leading_number(std::string_view text) {
  int value = -1;
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// This process among those that the launcher started on the node.
struct Seat {
  int index = 0;
  int seats = 0;
};

/// Slurm comes last, since an mpirun inside a job inherits its variables.
Seat launcher_seat() {
  const auto number = [](const char* name) { return leading_number(variable(name)); };
  for (const Seat seat :
       {Seat{number("OMPI_COMM_WORLD_LOCAL_RANK"), number("OMPI_COMM_WORLD_LOCAL_SIZE")},
        Seat{number("MPI_LOCALRANKID"), number("MPI_LOCALNRANKS")},
        Seat{number("SLURM_LOCALID"),
             slurm_tasks_on_node(variable("SLURM_STEP_TASKS_PER_NODE"), number("SLURM_NODEID"))}}) {
    if (seat.index >= 0 && seat.index < seat.seats) return seat;
  }
  return {};
}

/// The rows of the node's ranks, all of one length, and this rank's position among them.
std::pair<std::vector<int>, int> gather_on_node(const Comm& comm, const std::vector<int>& row) {
  if (comm.size() == 1) return {row, 0};
  comm.agree();
  MPI_Comm node = MPI_COMM_NULL;
  if (MPI_Comm_split_type(comm.handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node) !=
      MPI_SUCCESS) {
    fail(ErrorKind::system, "MPI could not tell which ranks share a node");
  }
  int size = 0;
  int me = 0;
  MPI_Comm_size(node, &size);
  MPI_Comm_rank(node, &me);
  std::vector<int> rows(row.size() * size);
  const int status =
      MPI_Allgather(row.data(), count(row), MPI_INT, rows.data(), count(row), MPI_INT, node);
  MPI_Comm_free(&node);
  if (status != MPI_SUCCESS) fail(ErrorKind::system, "MPI could not gather the ranks' bindings");
  return {rows, me};
}

}  // namespace

int slurm_tasks_on_node(std::string_view list, int node) {
  while (node >= 0 && !list.empty()) {
    const std::string_view item = list.substr(0, list.find(','));
    const std::size_t times = item.find('x');
    node -= times == std::string_view::npos ? 1 : leading_number(item.substr(times + 1));
    if (node < 0) return std::max(0, leading_number(item));
    list.remove_prefix(std::min(list.size(), item.size() + 1));
  }
  return 0;
}

LocalRanks find_local_ranks(const Comm& comm) {
  // A row holds the seat's index, the number of seats and the binding, padded with -1.
  const Seat seat = launcher_seat();
  std::vector<int> row = thread_binding();
  row.insert(row.begin(), {seat.index, seat.seats});
  row.resize(comm.max(count(row)), -1);
  const auto [rows, me] = gather_on_node(comm, row);

  const int present = count(rows) / count(row);
  std::vector<int> seats(present);
  bool agreed = seat.seats > present;
  for (int rank = 0; rank < present; ++rank) {
    seats[rank] = rows[rank * row.size()];
    agreed = agreed && rows[rank * row.size() + 1] == seat.seats;
  }
  agreed = agreed && std::set(seats.begin(), seats.end()).size() == seats.size();
  if (!agreed) std::iota(seats.begin(), seats.end(), 0);

  LocalRanks ranks{std::vector<Processors>(agreed ? seat.seats : present), seats[me]};
  for (int rank = 0; rank < present; ++rank) {
    const auto first = rows.begin() + Offset{rank} * count(row);
    ranks.bindings[seats[rank]].assign(first + 2, std::find(first + 2, first + count(row), -1));
  }
  return ranks;
}

}  // namespace starinv
