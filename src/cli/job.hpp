#pragma once

#include <chrono>

#include "starinv/matrix.hpp"

namespace starinv::cli {

/// The processes of this run. MPI is started only under a launcher: alone it takes 250 ms.
class Job {
 public:
  Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job();

  MPI_Comm communicator() const { return communicator_; }
  int size() const { return size_; }
  bool root() const { return rank_ == 0; }

  /// Collective, as are the next two.
  Offset sum(Offset value) const;
  Offset max(Offset value) const;
  double max(double value) const;

  /// For a rank that has failed: whether all others do so too within a few seconds. If not, they
  /// are waiting for this one, and only abort() ends them.
  bool all_fail() const;
  void abort(int exit_code) const;

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
  MPI_Comm failures_ = MPI_COMM_NULL;  ///< Apart, so that all_fail() matches no other collective.
  int rank_ = 0;
  int size_ = 1;
};

class Timer {
 public:
  /// The longest over ranks. Collective.
  double seconds(const Job& job) const {
    return job.max(std::chrono::duration<double>(Clock::now() - start_).count());
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// The most physical memory that this process has held.
Offset peak_memory_bytes();

}  // namespace starinv::cli
