// The readers that PEXSI's example programs use.
#include <algorithm>

#include "pexsi/failure.hpp"
#include "starinv/io.hpp"
#include "starinv/pexsi/c_pexsi_interface.h"

using namespace starinv;
using namespace starinv::pexsi;

namespace {

struct Sizes {
  int order = 0;
  int entries = 0;
  int own_entries = 0;
  int own_columns = 0;

  bool operator==(const Sizes&) const = default;
};

/// This rank's columns, with both triangles.
struct Share {
  Sizes sizes;
  std::vector<Offset> lengths;
  std::vector<Index> rows;
  std::vector<double> values;
};

Matrix<double> read_real(const char* path) {
  AnyMatrix any = read_matrix(path, {.symmetry = Symmetry::general});
  auto* real = std::get_if<Matrix<double>>(&any);
  if (real == nullptr) fail(ErrorKind::input, "{} holds a complex matrix", path);
  if (std::ssize(real->values) >= std::numeric_limits<int>::max())
    fail(ErrorKind::input, "{} has more entries than an int can count", path);
  return std::move(*real);
}

Share read_share(const char* path, const Comm& comm) {
  const Matrix<double> whole = comm.root() ? read_real(path) : Matrix<double>();
  const Pattern& pattern = whole.pattern;
  std::vector<Offset> columns(comm.size());
  std::vector<Offset> entries(comm.size());
  std::vector<Offset> lengths;
  const Index each = pattern.n / comm.size();
  for (Index j = 0; j < pattern.n; ++j) {
    const int rank = each > 0 ? std::min(j / each, comm.size() - 1) : comm.size() - 1;
    ++columns[rank];
    entries[rank] += lengths.emplace_back(pattern.column_starts[j + 1] - pattern.column_starts[j]);
  }
  Share share{{},
              comm.exchange<Offset>(lengths, columns),
              comm.exchange<Index>(pattern.rows, entries),
              comm.exchange<double>(whole.values, entries)};
  share.sizes = {comm.max(pattern.n), comm.max(count(pattern.rows)), count(share.rows),
                 count(share.lengths)};
  return share;
}

template <class Take>
void read(const char* call, const char* path, MPI_Comm communicator, Take take) {
  Comm comm;
  end_job_unless_zero(status_of_call(call, comm, [&] { comm = Comm(communicator); }));
  const int status = status_of_call(call, comm, [&] { take(read_share(path, comm)); });
  comm.agree();  // The message is out before any rank ends the job.
  end_job_unless_zero(status);
}

}  // namespace

void ReadDistSparseMatrixFormattedHeadInterface(const char* filename, int* nrows, int* nnz,
                                                int* nnzLocal, int* numColLocal, MPI_Comm comm) {
  read(__func__, filename, comm, [&](const Share& share) {
    *nrows = share.sizes.order;
    *nnz = share.sizes.entries;
    *nnzLocal = share.sizes.own_entries;
    *numColLocal = share.sizes.own_columns;
  });
}

void ReadDistSparseMatrixFormattedInterface(const char* filename, int nrows, int nnz, int nnzLocal,
                                            int numColLocal, int* colptrLocal, int* rowindLocal,
                                            double* nzvalLocal, MPI_Comm comm) {
  read(__func__, filename, comm, [&](const Share& share) {
    if (share.sizes != Sizes{nrows, nnz, nnzLocal, numColLocal})
      fail(ErrorKind::input, "{} has other sizes than those that were passed", filename);
    colptrLocal[0] = 1;
    for (int c = 0; c < numColLocal; ++c)
      colptrLocal[c + 1] = colptrLocal[c] + static_cast<int>(share.lengths[c]);
    std::ranges::transform(share.rows, rowindLocal, [](Index row) { return row + 1; });
    std::ranges::copy(share.values, nzvalLocal);
  });
}

void ReadDistSparseMatrixHeadInterface(const char* filename, int* nrows, int* nnz, int* nnzLocal,
                                       int* numColLocal, MPI_Comm comm) {
  ReadDistSparseMatrixFormattedHeadInterface(filename, nrows, nnz, nnzLocal, numColLocal, comm);
}

void ParaReadDistSparseMatrixInterface(const char* filename, int nrows, int nnz, int nnzLocal,
                                       int numColLocal, int* colptrLocal, int* rowindLocal,
                                       double* nzvalLocal, MPI_Comm comm) {
  ReadDistSparseMatrixFormattedInterface(filename, nrows, nnz, nnzLocal, numColLocal, colptrLocal,
                                         rowindLocal, nzvalLocal, comm);
}

extern "C" STARINV_API void f_read_distsparsematrix_formatted_head(const char* filename, int* nrows,
                                                                   int* nnz, int* nnzLocal,
                                                                   int* numColLocal,
                                                                   const MPI_Fint* comm) {
  ReadDistSparseMatrixFormattedHeadInterface(filename, nrows, nnz, nnzLocal, numColLocal,
                                             MPI_Comm_f2c(*comm));
}

extern "C" STARINV_API void f_read_distsparsematrix_formatted(const char* filename, int nrows,
                                                              int nnz, int nnzLocal,
                                                              int numColLocal, int* colptrLocal,
                                                              int* rowindLocal, double* nzvalLocal,
                                                              const MPI_Fint* comm) {
  ReadDistSparseMatrixFormattedInterface(filename, nrows, nnz, nnzLocal, numColLocal, colptrLocal,
                                         rowindLocal, nzvalLocal, MPI_Comm_f2c(*comm));
}

extern "C" STARINV_API void f_read_distsparsematrix_head(const char* filename, int* nrows, int* nnz,
                                                         int* nnzLocal, int* numColLocal,
                                                         const MPI_Fint* comm) {
  ReadDistSparseMatrixHeadInterface(filename, nrows, nnz, nnzLocal, numColLocal,
                                    MPI_Comm_f2c(*comm));
}

extern "C" STARINV_API void f_para_read_distsparsematrix(const char* filename, int nrows, int nnz,
                                                         int nnzLocal, int numColLocal,
                                                         int* colptrLocal, int* rowindLocal,
                                                         double* nzvalLocal, const MPI_Fint* comm) {
  ParaReadDistSparseMatrixInterface(filename, nrows, nnz, nnzLocal, numColLocal, colptrLocal,
                                    rowindLocal, nzvalLocal, MPI_Comm_f2c(*comm));
}
