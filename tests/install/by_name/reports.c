/* CMakeLists.txt describes this program. */
#include <starinv/starinv.h>
#include <stdio.h>
#include <stdlib.h>

enum { n = 30 };

static void check(int status) {
  if (status == STARINV_OK) return;
  printf("error %d: %s\n", status, starinv_error_message());
  MPI_Finalize();
  exit(0);
}

int main(int argc, char** argv) {
  int provided, rank, ranks, size = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int first = n * rank / ranks, columns = n * (rank + 1) / ranks - first;
  int32_t starts[n + 1] = {0}, rows[2 * n];
  double t[2 * n], density[2 * n];
  for (int j = first; j < first + columns; ++j) {
    for (int i = j; i <= j + 1 && i < n; ++i, ++size) rows[size] = i, t[size] = i == j ? 2 : -1;
    starts[j - first + 1] = size;
  }

  starinv_options* options;
  starinv_analysis* analysis;
  starinv_factor* factor;
  starinv_inverse* inverse;
  starinv_density* solver;
  const char *factored, *inverted, *summed;
  check(starinv_options_create(&options));
  check(starinv_options_set_communicator(options, MPI_COMM_WORLD));
  for (int k = 1; k < argc; k += 2) check(starinv_options_set(options, argv[k], argv[k + 1]));
  check(starinv_analyze(options, n, columns, starts, rows, &analysis));
  check(starinv_factorize_real(analysis, STARINV_SYMMETRIC, t, &factor));
  check(starinv_invert(factor, 0, &inverse));
  check(starinv_density_create(options, n, columns, starts, rows, &solver));
  check(starinv_density_solve_real(solver, t, NULL, 0.2, STARINV_GIVEN_MU, 2, density, NULL));
  check(starinv_factor_report(factor, &factored));
  check(starinv_inverse_report(inverse, &inverted));
  check(starinv_density_report(solver, &summed));
  if (rank == 0) printf("[%s,%s,%s]\n", factored, inverted, summed);

  starinv_density_destroy(solver);
  starinv_inverse_destroy(inverse);
  starinv_factor_destroy(factor);
  starinv_analysis_destroy(analysis);
  starinv_options_destroy(options);
  MPI_Finalize();
  return 0;
}
