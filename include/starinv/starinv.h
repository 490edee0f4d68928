/** @file
 * The C API; docs/how-to/c-and-fortran.md is its manual.
 *
 * Each rank holds one contiguous range of columns; the ranges follow one another in rank order, and
 * may be empty. Values and results lie in the order of the caller's `rows`. A complex number is two
 * doubles. No call changes an input array or refers to one after it returns.
 *
 * Calls are collective unless marked local, and return the same status on every rank. Handles may
 * be destroyed in any order; destroying is local, and accepts NULL. */
#ifndef STARINV_H
#define STARINV_H

#include <stdint.h>

/* Only the calls that take a communicator need it. */
#if __has_include(<mpi.h>)
#include <mpi.h>
#endif

#include "starinv/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/** What every function that returns an int returns. */
enum {
  STARINV_OK = 0,
  STARINV_ERROR_SYSTEM = 1,   /**< The machine failed: memory or MPI. */
  STARINV_ERROR_INPUT = 2,    /**< Bad usage or input. */
  STARINV_ERROR_NUMERICAL = 3 /**< A singular matrix, or a result that failed its check. */
};

/** A symmetric or Hermitian matrix holds its lower triangle, its upper triangle, or both.
 * STARINV_BY_VALUES takes a whole matrix for whichever of the three its values show it to be.
 * One triangle is then an error, unless the option "symmetry" says what it stands for. */
enum { STARINV_GENERAL = 0, STARINV_SYMMETRIC = 1, STARINV_HERMITIAN = 2, STARINV_BY_VALUES = 3 };

/** What starinv_request_announce() announces. */
enum { STARINV_POSITIONS = 0, STARINV_BLOCKS = 1, STARINV_PREDICTORS = 2 };
/** What a density is given beside its temperature. */
enum { STARINV_GIVEN_ELECTRONS = 0, STARINV_GIVEN_MU = 1 };

typedef struct starinv_options starinv_options;
typedef struct starinv_request starinv_request;
typedef struct starinv_analysis starinv_analysis;
typedef struct starinv_factor starinv_factor;
typedef struct starinv_inverse starinv_inverse;
typedef struct starinv_density starinv_density;

/** Why this thread's last call failed; empty if it did not. Valid until its next call. Local. */
STARINV_API const char* starinv_error_message(void);

/** Makes the default options. All calls on options are local, and every rank sets the same.
 * Wherever options are read, NULL stands for the defaults. */
STARINV_API int starinv_options_create(starinv_options** options);
STARINV_API void starinv_options_destroy(starinv_options* options);
/** Sets any option of docs/reference/options.md as the tool does, as in ("block-size", "128"). */
STARINV_API int starinv_options_set(starinv_options* options, const char* name, const char* value);
/** What the first row and the first column start are called: 0, the default, or 1. */
STARINV_API int starinv_options_set_index_base(starinv_options* options, int base);
/** Called on rank 0. Without a handler, or with NULL, warnings go to standard error. */
STARINV_API int starinv_options_set_warning_handler(starinv_options* options,
                                                    void (*handler)(const char* text, void* data),
                                                    void* data);
#ifdef MPI_VERSION
/** MPI_COMM_NULL, the default, is this process alone. MPI is started if it does not run. */
STARINV_API int starinv_options_set_communicator(starinv_options* options, MPI_Comm communicator);
STARINV_API int starinv_options_set_communicator_f(starinv_options* options, MPI_Fint communicator);
/** For k-points or spins that each have their own communicator and solver: the ranks of all of
 * them. Creating a solver and solving are then collective over it, and the solvers share one mu. */
STARINV_API int starinv_options_set_mu_communicator(starinv_options* options,
                                                    MPI_Comm communicator);
STARINV_API int starinv_options_set_mu_communicator_f(starinv_options* options,
                                                      MPI_Fint communicator);
#endif

/** Makes an empty request, for what an analysis takes beside A. All calls on a request are local,
 * and copy their arrays. Each rank gives its own `count` lists: `starts` has one item more, and
 * points into `indices`. */
STARINV_API int starinv_request_create(starinv_request** request);
STARINV_API void starinv_request_destroy(starinv_request* request);
/** A hint for speed, of what a factor will be asked: STARINV_POSITIONS, with the rows of each of
 * this rank's columns, STARINV_BLOCKS, with the indices of each, or STARINV_PREDICTORS, with the
 * columns of each row of B. */
STARINV_API int starinv_request_announce(starinv_request* request, int kind, int32_t count,
                                         const int32_t* starts, const int32_t* indices);
/** The rows of C. All results are then those under C x = 0. Complex ones make every factor complex.
 */
STARINV_API int starinv_request_constraints_real(starinv_request* request, int32_t count,
                                                 const int32_t* starts, const int32_t* indices,
                                                 const double* values);
STARINV_API int starinv_request_constraints_complex(starinv_request* request, int32_t count,
                                                    const int32_t* starts, const int32_t* indices,
                                                    const double* values);
/** All n rows in elimination order, in place of an ordering. Every rank gives them. */
STARINV_API int starinv_request_permutation(starinv_request* request, int32_t n,
                                            const int32_t* rows);

/** Analyses the positions of a matrix of order n, of which this rank holds `columns` columns.
 * `column_starts` has one item more, and points into this rank's own `rows`. */
STARINV_API int starinv_analyze(const starinv_options* options, int32_t n, int32_t columns,
                                const int32_t* column_starts, const int32_t* rows,
                                starinv_analysis** analysis);
/** The same with a request, which may be NULL. */
STARINV_API int starinv_analyze_request(const starinv_options* options,
                                        const starinv_request* request, int32_t n, int32_t columns,
                                        const int32_t* column_starts, const int32_t* rows,
                                        starinv_analysis** analysis);
STARINV_API void starinv_analysis_destroy(starinv_analysis* analysis);

/** Factorizes the values at the analysed positions. `symmetry` is STARINV_SYMMETRIC or the like. */
STARINV_API int starinv_factorize_real(const starinv_analysis* analysis, int symmetry,
                                       const double* values, starinv_factor** factor);
STARINV_API int starinv_factorize_complex(const starinv_analysis* analysis, int symmetry,
                                          const double* values, starinv_factor** factor);
STARINV_API void starinv_factor_destroy(starinv_factor* factor);
/** det = (phase[0] + i phase[1]) exp(log_abs). Local. */
STARINV_API int starinv_factor_determinant(const starinv_factor* factor, double* log_abs,
                                           double phase[2]);
/** Counts of the eigenvalues' signs, for a real symmetric or Hermitian matrix. Local. */
STARINV_API int starinv_factor_inertia(const starinv_factor* factor, int32_t* positive,
                                       int32_t* negative, int32_t* zero);
/** A X = B. Both are column-major, hold the rows that match this rank's columns, and may be the
 * same array. */
STARINV_API int starinv_solve_real(const starinv_factor* factor, int32_t right_hand_sides,
                                   const double* b, double* x);
STARINV_API int starinv_solve_complex(const starinv_factor* factor, int32_t right_hand_sides,
                                      const double* b, double* x);
/** `count` draws with covariance inv(A), laid out like X. Rank 0's seed counts. */
STARINV_API int starinv_sample_real(const starinv_factor* factor, int32_t count, uint64_t seed,
                                    double* x);
STARINV_API int starinv_sample_complex(const starinv_factor* factor, int32_t count, uint64_t seed,
                                       double* x);

/** inv(A) at any positions in this rank's columns. This and the following questions need not have
 * been announced, and keep the factor. Their lists are as in a request. */
STARINV_API int starinv_factor_entries_real(starinv_factor* factor, const int32_t* column_starts,
                                            const int32_t* rows, double* values);
STARINV_API int starinv_factor_entries_complex(starinv_factor* factor, const int32_t* column_starts,
                                               const int32_t* rows, double* values);
/** inv(A)(S,S) for each list S: each by rows, one after another. */
STARINV_API int starinv_factor_blocks_real(starinv_factor* factor, int32_t count,
                                           const int32_t* starts, const int32_t* indices,
                                           double* values);
STARINV_API int starinv_factor_blocks_complex(starinv_factor* factor, int32_t count,
                                              const int32_t* starts, const int32_t* indices,
                                              double* values);
/** diag(B inv(A) B^H) for `count` rows of B. A real factor takes a complex B too, as in the next.
 */
STARINV_API int starinv_factor_predictor_variances_real(starinv_factor* factor, int32_t count,
                                                        const int32_t* starts,
                                                        const int32_t* indices, const double* b,
                                                        double* variances);
STARINV_API int starinv_factor_predictor_variances_complex(starinv_factor* factor, int32_t count,
                                                           const int32_t* starts,
                                                           const int32_t* indices, const double* b,
                                                           double* variances);
/** inv(A) B inv(A)^H, or -inv(A) B inv(A) if `derivative` is set. B and the result each have their
 * own positions in this rank's columns. */
STARINV_API int starinv_factor_sandwich_real(starinv_factor* factor, int b_symmetry,
                                             const int32_t* b_starts, const int32_t* b_rows,
                                             const double* b, int derivative,
                                             const int32_t* column_starts, const int32_t* rows,
                                             double* values);
STARINV_API int starinv_factor_sandwich_complex(starinv_factor* factor, int b_symmetry,
                                                const int32_t* b_starts, const int32_t* b_rows,
                                                const double* b, int derivative,
                                                const int32_t* column_starts, const int32_t* rows,
                                                double* values);

/** The last in one step from A, where A, B and the result all lie on the analysed positions. */
STARINV_API int starinv_sandwich_real(const starinv_analysis* analysis, int a_symmetry,
                                      const double* a, int b_symmetry, const double* b,
                                      int derivative, double* values);
STARINV_API int starinv_sandwich_complex(const starinv_analysis* analysis, int a_symmetry,
                                         const double* a, int b_symmetry, const double* b,
                                         int derivative, double* values);

/** Inverts and checks. Unless `keep_factor` is set, the inverse takes over the factor's memory, and
 * only the factor's local calls still work. */
STARINV_API int starinv_invert(starinv_factor* factor, int keep_factor, starinv_inverse** inverse);
STARINV_API void starinv_inverse_destroy(starinv_inverse* inverse);
/** inv(A)(i,j) for each analysed position (i,j) of this rank. */
STARINV_API int starinv_inverse_entries_real(const starinv_inverse* inverse, double* values);
STARINV_API int starinv_inverse_entries_complex(const starinv_inverse* inverse, double* values);
/** One value for each of this rank's columns. */
STARINV_API int starinv_inverse_diagonal_real(const starinv_inverse* inverse, double* values);
STARINV_API int starinv_inverse_diagonal_complex(const starinv_inverse* inverse, double* values);
/** The check of each row that matches one of this rank's columns: one real value each. Local. */
STARINV_API int starinv_inverse_row_errors(const starinv_inverse* inverse, double* errors);

/** Takes the positions of H and S as starinv_analyze() does. Keep it for all steps of an SCF loop:
 * it reuses its analysis, and starts from the last mu. */
STARINV_API int starinv_density_create(const starinv_options* options, int32_t n, int32_t columns,
                                       const int32_t* column_starts, const int32_t* rows,
                                       starinv_density** solver);
STARINV_API void starinv_density_destroy(starinv_density* solver);
/** H and S are real symmetric or complex Hermitian, and `temperature` is kT in the units of H.
 * `given` says whether `value` is the number of electrons or mu. `overlap` is NULL for the
 * identity, and `energy_density` if it is not wanted. */
STARINV_API int starinv_density_solve_real(starinv_density* solver, const double* hamiltonian,
                                           const double* overlap, double temperature, int given,
                                           double value, double* density, double* energy_density);
STARINV_API int starinv_density_solve_complex(starinv_density* solver, const double* hamiltonian,
                                              const double* overlap, double temperature, int given,
                                              double value, double* density,
                                              double* energy_density);
/** The same for k-points or spins that share one mu. Each array holds the values of one after those
 * of another. The weights enter the totals, but not the matrices. `free_energy_density` may be
 * NULL.
 */
STARINV_API int starinv_density_solve_k_points_real(
    starinv_density* solver, int32_t k_points, const double* weights, const double* hamiltonian,
    const double* overlap, double temperature, int given, double value, double* density,
    double* energy_density, double* free_energy_density);
STARINV_API int starinv_density_solve_k_points_complex(
    starinv_density* solver, int32_t k_points, const double* weights, const double* hamiltonian,
    const double* overlap, double temperature, int given, double value, double* density,
    double* energy_density, double* free_energy_density);
/** Of the last solve. Local. */
STARINV_API int starinv_density_totals(const starinv_density* solver, double* mu, double* electrons,
                                       double* band_energy, double* free_energy);

/** The figures of docs/reference/report.md, as JSON. The text belongs to the handle: it lasts until
 * that is destroyed or, for a density, until the next solve. Only rank 0's has `workers` and
 * `traffic`.
 */
STARINV_API int starinv_factor_report(starinv_factor* factor, const char** json);
STARINV_API int starinv_inverse_report(starinv_inverse* inverse, const char** json);
/** Of the last solve. Local. */
STARINV_API int starinv_density_report(const starinv_density* solver, const char** json);

#ifdef __cplusplus
}
#endif

#endif
