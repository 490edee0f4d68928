/* The C API on any number of ranks, of which the first holds no column if there are several. The
 * argument says what the caller starts: nothing, mpi or starpu. Or it is "warnings". */
#include <complex.h>
#include <math.h>
#include <starinv/starinv.h>
#include <starpu.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == STARINV_OK)
#define REFUSED(call, words) \
  CHECK((call) == STARINV_ERROR_INPUT && strstr(starinv_error_message(), words))

enum { n = 12 };
static int rank = 0, ranks = 1;

static void check(int holds, const char* text, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s: %s\n", line, text, starinv_error_message());
  abort();
}

/* A Hermitian chain: P T Pᴴ with T = tridiag(-1, 2, -1) and P = diag(exp(i twist j)). */
typedef struct {
  int first, columns, size;
  int32_t starts[n + 1], rows[3 * n];
  int i[3 * n], j[3 * n];
  double real[3 * n];
  double complex twisted[3 * n];
} Chain;

static double complex phase(int i, int j) { return cexp(0.3 * I * (i - j)); }

static Chain chain(int base, int above, int below) {
  Chain c = {.columns = n, .starts = {base}};
  if (ranks > 1) {
    c.first = rank == 0 ? 0 : n * (rank - 1) / (ranks - 1);
    c.columns = n * rank / (ranks - 1) - c.first;
  }
  for (int j = c.first; j < c.first + c.columns; ++j) {
    for (int i = j + below; i >= j - above; --i) {
      if (i < 0 || i >= n) continue;
      const int k = c.size++;
      c.i[k] = i, c.j[k] = j, c.rows[k] = i + base;
      c.real[k] = i == j ? 2 : -1;
      c.twisted[k] = c.real[k] * phase(i, j);
    }
    c.starts[j - c.first + 1] = c.size + base;
  }
  return c;
}

static double inverse_at(int i, int j) { return (fmin(i, j) + 1) * (n - fmax(i, j)) / (n + 1); }

/* Σ 2 ε^power f(ε) v(i) v(j) over T's eigenpairs, at μ = 2 and kT = 0.2. */
static double density_at(int i, int j, int power) {
  double sum = 0;
  for (int m = 1; m <= n; ++m) {
    const double angle = M_PI * m / (n + 1), energy = 2 - 2 * cos(angle);
    sum += 4.0 / (n + 1) * sin(angle * (i + 1)) * sin(angle * (j + 1)) * pow(energy, power) /
           (1 + exp((energy - 2) / 0.2));
  }
  return sum;
}

static void test_samples(const starinv_factor* real, const starinv_factor* twisted,
                         const Chain* c) {
  enum { draws = 2000 };
  static double x[n * draws];
  static double complex z[n * draws];
  OK(starinv_sample_real(real, draws, 1, x));
  OK(starinv_sample_complex(twisted, draws, 1, (double*)z));
  for (int i = 0; i < c->columns; ++i) {
    double squares[2] = {0, 0};
    for (int k = i; k < c->columns * draws; k += c->columns)
      squares[0] += x[k] * x[k], squares[1] += pow(cabs(z[k]), 2);
    const double expected = draws * inverse_at(c->first + i, c->first + i);
    CHECK(fabs(squares[0] / expected - 1) < 0.15 && fabs(squares[1] / expected - 1) < 0.15);
  }
}

static void test_inverse(const starinv_options* options, const Chain* c, int symmetry) {
  starinv_analysis* analysis;
  starinv_factor *factor, *twisted;
  starinv_inverse* inverse;
  double x[3 * n], log_abs, sign[2];
  double complex z[3 * n];
  int32_t positive, negative, zero;
  OK(starinv_analyze(options, n, c->columns, c->starts, c->rows, &analysis));
  OK(starinv_factorize_real(analysis, symmetry, c->real, &factor));
  OK(starinv_factorize_complex(analysis,
                               symmetry == STARINV_SYMMETRIC ? STARINV_HERMITIAN : symmetry,
                               (const double*)c->twisted, &twisted));
  /* With B = A, the sandwich is inv(A), and the derivative is its negative. */
  OK(starinv_sandwich_real(analysis, symmetry, c->real, symmetry, c->real, 1, x));
  const int twist = symmetry == STARINV_SYMMETRIC ? STARINV_HERMITIAN : symmetry;
  OK(starinv_sandwich_complex(analysis, twist, (const double*)c->twisted, twist,
                              (const double*)c->twisted, 0, (double*)z));
  for (int k = 0; k < c->size; ++k) {
    CHECK(fabs(x[k] + inverse_at(c->i[k], c->j[k])) < 1e-12);
    CHECK(cabs(z[k] + x[k] * phase(c->i[k], c->j[k])) < 1e-12);
  }
  starinv_analysis_destroy(analysis);
  if (symmetry != STARINV_GENERAL) test_samples(factor, twisted, c);

  OK(starinv_factor_determinant(factor, &log_abs, sign));
  CHECK(fabs(log_abs - log(n + 1)) < 1e-12 && sign[0] == 1 && sign[1] == 0);
  const int status = starinv_factor_inertia(factor, &positive, &negative, &zero);
  CHECK(symmetry == STARINV_GENERAL ? status == STARINV_ERROR_INPUT : positive == n);

  OK(starinv_invert(factor, 1, &inverse));
  OK(starinv_inverse_entries_real(inverse, x));
  for (int k = 0; k < c->size; ++k) CHECK(fabs(x[k] - inverse_at(c->i[k], c->j[k])) < 1e-12);
  const char *json, *again;
  REFUSED(starinv_inverse_report(inverse, rank == 0 ? NULL : &json), "null");
  OK(starinv_inverse_report(inverse, &json));
  OK(starinv_inverse_report(inverse, &again));
  CHECK(json == again && strstr(json, "\"nnz\": 34,"));
  REFUSED(starinv_inverse_diagonal_complex(inverse, (double*)z), "_real");
  OK(starinv_inverse_diagonal_real(inverse, x));
  for (int k = 0; k < c->columns; ++k)
    CHECK(fabs(x[k] - inverse_at(c->first + k, c->first + k)) < 1e-12);
  OK(starinv_inverse_row_errors(inverse, x));
  for (int k = 0; k < c->columns; ++k) CHECK(x[k] >= 0 && x[k] < 1e-13);
  CHECK(strstr(json, "\"error_estimate\"") && strstr(json, "\"condition_estimate\""));
  starinv_inverse_destroy(inverse);

  for (int k = 0; k < c->columns; ++k) x[k] = c->first + k == 0;
  OK(starinv_solve_real(factor, 1, x, x));
  for (int k = 0; k < c->columns; ++k) CHECK(fabs(x[k] - inverse_at(c->first + k, 0)) < 1e-12);

  OK(starinv_invert(twisted, 0, &inverse));
  OK(starinv_inverse_entries_complex(inverse, (double*)z));
  for (int k = 0; k < c->size; ++k)
    CHECK(cabs(z[k] - inverse_at(c->i[k], c->j[k]) * phase(c->i[k], c->j[k])) < 1e-12);
  starinv_inverse_destroy(inverse);
  starinv_factor_destroy(twisted);
  starinv_factor_destroy(factor);
}

static void test_density(const starinv_options* options, const Chain* c) {
  starinv_density* solver;
  double d[3 * n], e[3 * n], s[3 * n], mu, electrons, band_energy, free_energy;
  double complex z[3 * n];
  for (int k = 0; k < c->size; ++k) s[k] = c->i[k] == c->j[k];
  OK(starinv_density_create(options, n, c->columns, c->starts, c->rows, &solver));
  REFUSED(starinv_density_totals(solver, &mu, &electrons, &band_energy, &free_energy), "no result");
  const char* json;
  REFUSED(starinv_density_report(solver, &json), "no result");
  OK(starinv_density_solve_real(solver, c->real, c->size ? s : NULL, 0.2, STARINV_GIVEN_ELECTRONS,
                                n, d, c->size ? e : NULL));
  OK(starinv_density_totals(solver, &mu, &electrons, &band_energy, &free_energy));
  CHECK(fabs(mu - 2) < 1e-6 && fabs(electrons - n) < 1e-6);
  OK(starinv_density_solve_complex(solver, (const double*)c->twisted, NULL, 0.2, STARINV_GIVEN_MU,
                                   2, (double*)z, NULL));
  for (int k = 0; k < c->size; ++k) {
    const int i = c->i[k], j = c->j[k];
    CHECK(fabs(d[k] - density_at(i, j, 0)) < 1e-6 && fabs(e[k] - density_at(i, j, 1)) < 1e-6);
    CHECK(cabs(z[k] - density_at(i, j, 0) * phase(i, j)) < 1e-7);
  }
  starinv_density_destroy(solver);
}

/* Each rank has all of T for itself, twice: with the weights 1 / ranks and 0. */
static void test_shared_mu(MPI_Comm world) {
  const int own_rank = rank, all_ranks = ranks;
  rank = 0, ranks = 1;
  const Chain c = chain(0, 1, 1);
  rank = own_rank, ranks = all_ranks;
  const double weights[2] = {1.0 / ranks, 0};
  double h[6 * n], d[6 * n], f[6 * n], mu, electrons, band_energy, free_energy, trace = 0;
  for (int k = 0; k < c.size; ++k)
    h[k] = c.real[k], h[c.size + k] = c.real[k] + 50 * (c.i[k] == c.j[k]);
  starinv_options* options;
  starinv_density* solver;
  OK(starinv_options_create(&options));
  OK(starinv_options_set_mu_communicator(options, world));
  OK(starinv_density_create(options, n, n, c.starts, c.rows, &solver));
  OK(starinv_density_solve_k_points_real(solver, 2, weights, h, NULL, 0.2, STARINV_GIVEN_ELECTRONS,
                                         n, d, NULL, f));
  OK(starinv_density_totals(solver, &mu, &electrons, &band_energy, &free_energy));
  for (int k = 0; k < c.size; ++k) {
    CHECK(fabs(d[k] - density_at(c.i[k], c.j[k], 0)) < 1e-6 && fabs(d[c.size + k]) < 1e-7);
    trace += f[k] * (c.i[k] == c.j[k]);
  }
  CHECK(fabs(trace + mu * n - free_energy) < 1e-6);
  REFUSED(starinv_density_solve_k_points_real(solver, 2, rank == ranks - 1 ? NULL : weights, h,
                                              NULL, 0.2, STARINV_GIVEN_MU, 2, d, NULL, NULL),
          "`weights` is a null");
  starinv_density_destroy(solver);
  starinv_options_destroy(options);
}

/* The last rank alone errs, and all must hear of it. The options are 0-based. */
static void test_errors(starinv_options* options) {
  const int errs = rank == ranks - 1;
  const Chain c = chain(0, 1, 1), other = chain(errs, 1, 1);
  const double zeros[3 * n] = {0};
  starinv_analysis* analysis;
  starinv_factor* factor;
  REFUSED(starinv_options_set(options, NULL, "1"), "`name` is a null");
  REFUSED(starinv_options_set(options, "threads", NULL), "`value` is a null");
  REFUSED(starinv_options_set(options, "colour", "red"), "no option 'colour'");
  REFUSED(starinv_options_set_index_base(options, 2), "0 or 1");
  REFUSED(starinv_analyze(options, n, c.columns, other.starts, other.rows, &analysis), "base");
  REFUSED(starinv_analyze(options, n, c.columns - errs, c.starts, c.rows, &analysis), "11 columns");
  REFUSED(starinv_analyze(options, n, c.columns, c.starts, errs ? NULL : c.rows, &analysis),
          "null");
  CHECK(analysis == NULL);
  OK(starinv_analyze(options, n, c.columns, c.starts, c.rows, &analysis));
  REFUSED(starinv_factorize_real(analysis, errs ? 7 : 1, c.real, &factor), "symmetry 7");
  REFUSED(starinv_factorize_real(analysis, 1, c.real, errs ? NULL : &factor), "null");
  CHECK(starinv_factorize_real(analysis, 1, zeros, &factor) == STARINV_ERROR_NUMERICAL);
  starinv_analysis_destroy(analysis);
}

/* Under x(0) = 0, which leaves the chain of the other rows, in a reversed order. */
static void test_questions(const starinv_options* options, const Chain* c, int base) {
  const int32_t one[] = {base, base + 1}, first[] = {base};
  const int32_t two[] = {base, base + 2}, ends[] = {base + 2, base + n - 1};
  const double weight[] = {3}, zeros[2 * 3 * n] = {0};
  const double complex b[] = {1, 2};
  const double near = 2.0 * (n - 2) / n, far = 2.0 / n, last = (n - 1.0) / n;
  int32_t reversed[n], starts[n + 1], rows[n], positive, negative, zero;
  double x[3 * n];
  double complex z[3 * n];
  for (int k = 0; k < n; ++k) reversed[k] = base + n - 1 - k, rows[k] = base + n - 1;
  for (int k = 0; k <= n; ++k) starts[k] = base + k;

  starinv_request* request;
  starinv_analysis* analysis;
  starinv_factor* factor;
  OK(starinv_request_create(&request));
  OK(starinv_request_constraints_real(request, rank == 0, one, first, weight));
  OK(starinv_request_permutation(request, n, reversed));
  OK(starinv_request_announce(request, STARINV_BLOCKS, 1, two, ends));
  REFUSED(starinv_request_announce(request, 9, 1, two, ends), "no kind");
  OK(starinv_analyze_request(options, request, n, c->columns, c->starts, c->rows, &analysis));
  starinv_request_destroy(request);
  OK(starinv_factorize_real(analysis, STARINV_SYMMETRIC, c->real, &factor));
  const char* json;
  OK(starinv_factor_report(factor, &json));
  CHECK(strstr(json, "\"given\"") != NULL);

  OK(starinv_factor_entries_real(factor, starts, rows, x));
  for (int k = 0; k < c->columns; ++k) CHECK(fabs(x[k] - (c->first + k) / (double)n) < 1e-12);
  OK(starinv_factor_blocks_real(factor, 1, two, ends, x));
  CHECK(fabs(x[0] - near) + fabs(x[1] - far) + fabs(x[2] - far) + fabs(x[3] - last) < 1e-12);
  REFUSED(starinv_factor_blocks_complex(factor, 1, two, ends, x), "is real");
  OK(starinv_factor_predictor_variances_complex(factor, 1, two, ends, (const double*)b,
                                                (double*)z));
  CHECK(cabs(z[0] - (near + 4 * far + 4 * last)) < 1e-12);
  /* The derivative along A is -inv(A). */
  OK(starinv_factor_sandwich_real(factor, STARINV_SYMMETRIC, c->starts, c->rows, c->real, 1, starts,
                                  rows, x));
  for (int k = 0; k < c->columns; ++k) CHECK(fabs(x[k] + (c->first + k) / (double)n) < 1e-12);
  REFUSED(starinv_factor_sandwich_complex(factor, STARINV_SYMMETRIC, c->starts, c->rows, zeros, 1,
                                          starts, rank == ranks - 1 ? NULL : rows, x),
          "null");
  starinv_factor_destroy(factor);

  for (int k = 0; k < c->size; ++k) z[k] = c->real[k];
  OK(starinv_factorize_complex(analysis, STARINV_SYMMETRIC, (const double*)z, &factor));
  OK(starinv_factor_inertia(factor, &positive, &negative, &zero));
  CHECK(positive == n - 1 && negative == 0);
  starinv_factor_destroy(factor);
  starinv_analysis_destroy(analysis);
}

/* With A = B = T, the sandwich is inv(T). Both are lower triangles here. */
static void test_one_triangle(starinv_options* options) {
  const Chain c = chain(0, 0, 1);
  starinv_analysis* analysis;
  double z[3 * n];
  OK(starinv_analyze(options, n, c.columns, c.starts, c.rows, &analysis));
  REFUSED(
      starinv_sandwich_real(analysis, STARINV_BY_VALUES, c.real, STARINV_SYMMETRIC, c.real, 0, z),
      "symmetry");
  REFUSED(
      starinv_sandwich_real(analysis, STARINV_SYMMETRIC, c.real, STARINV_BY_VALUES, c.real, 0, z),
      "b holds one triangle");
  starinv_analysis_destroy(analysis);
  OK(starinv_options_set(options, "symmetry", "symmetric"));
  OK(starinv_analyze(options, n, c.columns, c.starts, c.rows, &analysis));
  for (int mark = STARINV_GENERAL; mark <= STARINV_BY_VALUES; ++mark) {
    OK(starinv_sandwich_real(analysis, mark, c.real, mark, c.real, 0, z));
    for (int k = 0; k < c.size; ++k) CHECK(fabs(z[k] - inverse_at(c.i[k], c.j[k])) < 1e-12);
  }
  starinv_analysis_destroy(analysis);
  OK(starinv_options_set(options, "symmetry", "auto"));
}

static void count_warning(const char* text, void* count) { *(int*)count += text != NULL; }

/* A matrix that is symmetric but for a tiny imaginary part draws one warning. */
static void warn(const starinv_options* options) {
  const int32_t starts[] = {0, 2, 4}, rows[] = {0, 1, 0, 1};
  const double values[] = {3, 0, 1, 1e-20, 1, -1e-20, 3, 0};
  starinv_analysis* analysis;
  starinv_factor* factor;
  OK(starinv_analyze(options, 2, 2, starts, rows, &analysis));
  OK(starinv_factorize_complex(analysis, STARINV_SYMMETRIC, values, &factor));
  starinv_factor_destroy(factor);
  starinv_analysis_destroy(analysis);
}

/* Three of the four go to standard error. */
static int test_warnings(void) {
  starinv_options* options;
  int count = 0;
  OK(starinv_options_create(&options));
  warn(NULL);
  warn(options);
  OK(starinv_options_set_warning_handler(options, count_warning, &count));
  warn(options);
  OK(starinv_options_set_warning_handler(options, NULL, NULL));
  warn(options);
  starinv_options_destroy(options);
  return count != 1;
}

int main(int argc, char** argv) {
  if (strcmp(argv[1], "warnings") == 0) return test_warnings();
  const int own_mpi = strcmp(argv[1], "nothing") != 0, own_starpu = strcmp(argv[1], "starpu") == 0;
  int provided;
  if (own_mpi) MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
  if (own_starpu) CHECK(starpu_init(NULL) == 0);
  starinv_options* options;
  OK(starinv_options_create(&options));
  OK(starinv_options_set_communicator(options, MPI_COMM_WORLD));
  if (own_mpi) {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  }
  test_errors(options);
  test_one_triangle(options);
  test_shared_mu(own_mpi ? MPI_COMM_WORLD : MPI_COMM_NULL);
  for (int triangles = 1; triangles <= 3; ++triangles) {
    const int base = triangles % 2;
    const Chain c = chain(base, triangles / 2, triangles % 2);
    OK(starinv_options_set_index_base(options, base));
    test_inverse(options, &c, STARINV_SYMMETRIC);
    test_questions(options, &c, base);
    if (triangles == 3) test_inverse(options, &c, STARINV_GENERAL);
    if (triangles == 3) test_inverse(options, &c, STARINV_BY_VALUES);
    if (triangles >= 2) test_density(options, &c);
  }
  starinv_options_destroy(options);
  if (own_starpu) starpu_shutdown();
  if (own_mpi) MPI_Finalize();
  return 0;
}
