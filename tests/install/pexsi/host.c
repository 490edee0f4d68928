/* Prints the trace of the inverse of a file's matrix. With a second argument it asks for poles. */
#include <c_pexsi_interface.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char** argv) {
  int rank, ranks, n, entries, own_entries, columns, info;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (argc > 2) PPEXSIGetPoleDM(NULL, NULL, 0, 1, 0, 1, 0);
  ReadDistSparseMatrixHeadInterface(argv[1], &n, &entries, &own_entries, &columns, MPI_COMM_WORLD);
  int* starts = malloc((columns + 1) * sizeof(int));
  int* rows = malloc(own_entries * sizeof(int));
  double* a = malloc(own_entries * sizeof(double));
  double* inverse = malloc(own_entries * sizeof(double));
  ParaReadDistSparseMatrixInterface(argv[1], n, entries, own_entries, columns, starts, rows, a,
                                    MPI_COMM_WORLD);

  PPEXSIOptions options;
  PPEXSISetDefaultOptions(&options);
  PPEXSIPlan plan = PPEXSIPlanInitialize(MPI_COMM_WORLD, 1, ranks, -1, &info);
  PPEXSILoadRealHSMatrix(plan, options, n, entries, own_entries, columns, starts, rows, a, 1, NULL,
                         &info);
  PPEXSISymbolicFactorizeRealSymmetricMatrix(plan, options, &info);
  PPEXSISelInvRealSymmetricMatrix(plan, options, a, inverse, &info);
  if (info != 0) return info;
  double trace = 0;
  for (int c = 0; c < columns; ++c) {
    for (int e = starts[c] - 1; e < starts[c + 1] - 1; ++e)
      trace += rows[e] == rank * (n / ranks) + c + 1 ? inverse[e] : 0;
  }
  MPI_Allreduce(MPI_IN_PLACE, &trace, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  if (rank == 0) printf("%.17g\n", trace);
  PPEXSIPlanFinalize(plan, &info);
  return MPI_Finalize();
}
