/* Every function of the C API, on any number of ranks. */
#include <complex.h>
#include <math.h>
#include <starinv/starinv.h>
#include <stdio.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == STARINV_OK)

enum { n = 30 };

static void check(int holds, const char* text, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s: %s\n", line, text, starinv_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static double inverse_at(int i, int j) { return fmin(i, j) * (n + 1 - fmax(i, j)) / (n + 1); }

static void count_warning(const char* text, void* count) { *(int*)count += text[0] != '\0'; }

/* This rank's columns of T and of iT, 1-based, with both triangles. */
static int first, columns, size, column_of[3 * n];
static int32_t starts[n + 1] = {1}, rows[3 * n];
static double t[3 * n];
static double complex it[3 * n];

static void make_chain(int rank, int ranks) {
  first = n * rank / ranks + 1;
  columns = n * (rank + 1) / ranks + 1 - first;
  for (int j = first; j < first + columns; ++j) {
    for (int i = j > 1 ? j - 1 : 1; i <= j + 1 && i <= n; ++i, ++size) {
      rows[size] = i, column_of[size] = j;
      t[size] = i == j ? 2 : -1, it[size] = I * t[size];
    }
    starts[j - first + 1] = size + 1;
  }
}

static void test_real(const starinv_analysis* analysis, int symmetry) {
  starinv_factor* factor;
  starinv_inverse* inverse;
  double x[3 * n], log_abs, phase[2];
  int32_t positive, negative, zero;
  OK(starinv_factorize_real(analysis, symmetry, t, &factor));
  OK(starinv_factor_determinant(factor, &log_abs, phase));
  CHECK(fabs(log_abs - log(n + 1)) < 1e-10 && phase[0] == 1 && phase[1] == 0);
  if (symmetry != STARINV_GENERAL) {
    OK(starinv_factor_inertia(factor, &positive, &negative, &zero));
    CHECK(positive == n && negative == 0 && zero == 0);
  }
  OK(starinv_invert(factor, 1, &inverse));
  OK(starinv_inverse_entries_real(inverse, x));
  for (int k = 0; k < size; ++k) CHECK(fabs(x[k] - inverse_at(rows[k], column_of[k])) < 1e-10);
  OK(starinv_inverse_diagonal_real(inverse, x));
  for (int k = 0; k < columns; ++k) CHECK(fabs(x[k] - inverse_at(first + k, first + k)) < 1e-10);
  for (int k = 0; k < columns; ++k) x[k] = first + k == 1;
  OK(starinv_solve_real(factor, 1, x, x));
  for (int k = 0; k < columns; ++k) CHECK(fabs(x[k] - inverse_at(first + k, 1)) < 1e-10);
  starinv_factor_destroy(factor);
  starinv_inverse_destroy(inverse);
}

static void test_complex(const starinv_analysis* analysis) {
  starinv_factor* factor;
  starinv_inverse* inverse;
  double complex z[3 * n];
  CHECK(starinv_factorize_complex(analysis, STARINV_HERMITIAN, (const double*)it, &factor) ==
        STARINV_ERROR_INPUT);
  CHECK(factor == NULL && starinv_error_message()[0] != '\0');
  OK(starinv_factorize_complex(analysis, STARINV_SYMMETRIC, (const double*)it, &factor));
  for (int k = 0; k < columns; ++k) z[k] = first + k == 1;
  OK(starinv_solve_complex(factor, 1, (const double*)z, (double*)z));
  for (int k = 0; k < columns; ++k) CHECK(cabs(I * z[k] - inverse_at(first + k, 1)) < 1e-10);
  OK(starinv_invert(factor, 0, &inverse));
  OK(starinv_inverse_entries_complex(inverse, (double*)z));
  for (int k = 0; k < size; ++k) CHECK(cabs(I * z[k] - inverse_at(rows[k], column_of[k])) < 1e-10);
  OK(starinv_inverse_diagonal_complex(inverse, (double*)z));
  CHECK(cabs(I * z[0] - inverse_at(first, first)) < 1e-10);
  starinv_inverse_destroy(inverse);
  starinv_factor_destroy(factor);
}

/* With one electron a state, at half filling. */
static void test_density(const starinv_options* options) {
  starinv_density* solver;
  double d[3 * n], e[3 * n], s[3 * n], mu, electrons, band_energy, free_energy, expected = 0;
  double complex h[3 * n], z[3 * n];
  for (int k = 0; k < size; ++k) s[k] = rows[k] == column_of[k], h[k] = t[k];
  for (int m = 1; m <= n; ++m) {
    const double level = 2 - 2 * cos(M_PI * m / (n + 1));
    expected += level / (1 + exp((level - 2) / 0.2));
  }
  OK(starinv_density_create(options, n, columns, starts, rows, &solver));
  OK(starinv_density_solve_real(solver, t, s, 0.2, STARINV_GIVEN_ELECTRONS, n / 2.0, d, e));
  OK(starinv_density_totals(solver, &mu, &electrons, &band_energy, &free_energy));
  CHECK(fabs(mu - 2) < 1e-6 && fabs(electrons - n / 2.0) < 1e-6);
  CHECK(fabs(band_energy - expected) < 1e-6 && free_energy < band_energy);
  OK(starinv_density_solve_complex(solver, (const double*)h, NULL, 0.2, STARINV_GIVEN_MU, 2,
                                   (double*)z, NULL));
  for (int k = 0; k < size; ++k)
    CHECK(cabs(z[k] - d[k]) < 1e-6 && (s[k] == 0 || fabs(d[k] - 0.5) < 1e-6));
  starinv_density_destroy(solver);
}

int main(int argc, char** argv) {
  const char* orderings[] = {"auto", "scotch", "ptscotch", "metis", "amd", "natural"};
  char grid[16], groups[16];
  const double zeros[3 * n] = {0};
  int provided, rank, ranks, warnings = 0;
  starinv_options* options;
  starinv_analysis* analysis;
  starinv_factor* factor;
  CHECK(STARINV_OK == 0 && STARINV_ERROR_SYSTEM == 1 && STARINV_ERROR_INPUT == 2);
  MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  make_chain(rank, ranks);
  snprintf(grid, sizeof grid, "%dx1", ranks);
  snprintf(groups, sizeof groups, "%d", ranks);

  OK(starinv_options_create(&options));
  OK(starinv_options_set_communicator_f(options, MPI_Comm_c2f(MPI_COMM_SELF)));
  OK(starinv_options_set_communicator(options, MPI_COMM_WORLD));
  OK(starinv_options_set_index_base(options, 1));
  OK(starinv_options_set(options, "grid", grid));
  OK(starinv_options_set(options, "threads", "1"));
  OK(starinv_options_set(options, "block-size", "4"));
  OK(starinv_options_set_warning_handler(options, count_warning, &warnings));
  for (int k = 0; k < 6; ++k) {
    OK(starinv_options_set(options, "ordering", orderings[k]));
    OK(starinv_analyze(options, n, columns, starts, rows, &analysis));
    test_real(analysis, k == 0 ? STARINV_GENERAL : STARINV_SYMMETRIC);
    test_complex(analysis);
    CHECK(starinv_factorize_real(analysis, STARINV_SYMMETRIC, zeros, &factor) ==
          STARINV_ERROR_NUMERICAL);
    starinv_analysis_destroy(analysis);
  }
  CHECK(warnings == 0);

  OK(starinv_options_set(options, "grid", "auto"));
  OK(starinv_options_set(options, "threads", "auto"));
  OK(starinv_options_set(options, "block-size", "auto"));
  OK(starinv_options_set(options, "pole-groups", groups));
  OK(starinv_options_set(options, "spin-degeneracy", "1"));
  OK(starinv_options_set(options, "tolerance", "1e-9"));
  test_density(options);
  starinv_options_destroy(options);
  MPI_Finalize();
  return 0;
}
