/* The diagonal of the inverse of a tridiagonal matrix, in one process and without MPI_Init. */
#include <starinv/starinv.h>
#include <stdio.h>

int main(void) {
  /* The lower triangle of tridiag(-1, 2, -1). */
  const int32_t column_starts[] = {0, 2, 4, 6, 7};
  const int32_t rows[] = {0, 1, 1, 2, 2, 3, 3};
  const double values[] = {2, -1, 2, -1, 2, -1, 2};
  double diagonal[4];

  starinv_analysis* analysis = NULL;
  starinv_factor* factor = NULL;
  starinv_inverse* inverse = NULL;
  int status = starinv_analyze(NULL, 4, 4, column_starts, rows, &analysis);
  if (!status) status = starinv_factorize_real(analysis, STARINV_SYMMETRIC, values, &factor);
  if (!status) status = starinv_invert(factor, 0, &inverse);
  if (!status) status = starinv_inverse_diagonal_real(inverse, diagonal);

  if (status) fprintf(stderr, "%s\n", starinv_error_message());
  for (int i = 0; i < 4 && !status; ++i) printf("%.10f\n", diagonal[i]);

  starinv_inverse_destroy(inverse);
  starinv_factor_destroy(factor);
  starinv_analysis_destroy(analysis);
  return status;
}
