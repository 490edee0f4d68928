#include "runtime/statistics/clock_offset.hpp"

#include <limits>

namespace starinv {

double clock_offset(const Comm& comm, double (*clock)()) {
  constexpr int round_trips = 8;
  constexpr int tag = 2;
  comm.agree();
  if (comm.root()) {
    for (int trip = 0; trip < round_trips * (comm.size() - 1); ++trip) {
      const int rank = 1 + trip / round_trips;
      MPI_Recv(nullptr, 0, MPI_DOUBLE, rank, tag, comm.handle(), MPI_STATUS_IGNORE);
      const double time = clock();
      MPI_Send(&time, 1, MPI_DOUBLE, rank, tag, comm.handle());
    }
    return 0;
  }
  // Rank 0 reads its clock after the question left and before the answer came.
  double most = std::numeric_limits<double>::infinity();
  double least = -most;
  for (int trip = 0; trip < round_trips; ++trip) {
    double answer = 0;
    const double asked = clock();
    MPI_Sendrecv(nullptr, 0, MPI_DOUBLE, 0, tag, &answer, 1, MPI_DOUBLE, 0, tag, comm.handle(),
                 MPI_STATUS_IGNORE);
    least = std::max(least, answer - clock());
    most = std::min(most, answer - asked);
  }
  return least <= 0 && most >= 0 ? 0 : (least + most) / 2;
}

}  // namespace starinv
