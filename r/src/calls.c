/* The C API, with R's vectors for arrays. The package's R layer converts and checks them. */
#define R_NO_REMAP
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>
#include <starinv/starinv.h>
#include <stdio.h>
#include <time.h>

/* R may leave a warning by a jump, so the text waits here until the library has returned. */
static char pending[1024];

static void keep_warning(const char* text, void* data) {
  (void)data;
  snprintf(pending, sizeof pending, "%s", text);
}

static void check(int status) {
  char warning[sizeof pending];
  snprintf(warning, sizeof warning, "%s", pending);
  pending[0] = '\0';
  if (status != STARINV_OK) Rf_error("%s", starinv_error_message());
  if (warning[0] != '\0') Rf_warning("%s", warning);
}

static void* address_of(SEXP handle) {
  void* address = R_ExternalPtrAddr(handle);
  if (address == NULL)
    Rf_error("this object was saved, or comes from another process; make it anew here");
  return address;
}

static void free_options(SEXP handle) { starinv_options_destroy(R_ExternalPtrAddr(handle)); }
static void free_request(SEXP handle) { starinv_request_destroy(R_ExternalPtrAddr(handle)); }
static void free_analysis(SEXP handle) { starinv_analysis_destroy(R_ExternalPtrAddr(handle)); }
static void free_factor(SEXP handle) {
  starinv_factor_destroy(R_ExternalPtrAddr(handle));
  R_ClearExternalPtr(handle);
}

/* Protected, and owned by R before `status` can end the call. */
static SEXP owned(void* address, R_CFinalizer_t finalizer, int status) {
  SEXP handle = PROTECT(R_MakeExternalPtr(address, R_NilValue, R_NilValue));
  R_RegisterCFinalizer(handle, finalizer);
  check(status);
  return handle;
}

/* A CsparseMatrix has its column starts in `p`, its rows in `i`, and its values in `x`. */
static const int* starts_of(SEXP a) { return INTEGER(R_do_slot(a, Rf_install("p"))); }
static const int* rows_of(SEXP a) { return INTEGER(R_do_slot(a, Rf_install("i"))); }
static const double* values_of(SEXP a) { return REAL(R_do_slot(a, Rf_install("x"))); }
static int columns_of(SEXP a) { return INTEGER(R_do_slot(a, Rf_install("Dim")))[1]; }

static void announce(starinv_request* request, int kind, SEXP lists) {
  if (Rf_isNull(lists)) return;
  check(
      starinv_request_announce(request, kind, columns_of(lists), starts_of(lists), rows_of(lists)));
}

/* B and C come transposed, and the options as a named character vector. */
static SEXP analyze(SEXP a, SEXP positions, SEXP b, SEXP c, SEXP settings, SEXP permutation) {
  starinv_options* options = NULL;
  int status = starinv_options_create(&options);
  owned(options, free_options, status);
  check(starinv_options_set_warning_handler(options, keep_warning, NULL));
  for (int at = 0; at < Rf_length(settings); ++at) {
    SEXP name = STRING_ELT(Rf_getAttrib(settings, R_NamesSymbol), at);
    check(starinv_options_set(options, CHAR(name), CHAR(STRING_ELT(settings, at))));
  }
  starinv_request* request = NULL;
  status = starinv_request_create(&request);
  owned(request, free_request, status);
  announce(request, STARINV_POSITIONS, positions);
  announce(request, STARINV_PREDICTORS, b);
  if (!Rf_isNull(c))
    check(starinv_request_constraints_real(request, columns_of(c), starts_of(c), rows_of(c),
                                           values_of(c)));
  if (!Rf_isNull(permutation))
    check(starinv_request_permutation(request, Rf_length(permutation), INTEGER(permutation)));
  starinv_analysis* analysis = NULL;
  const int n = columns_of(a);
  status = starinv_analyze_request(options, request, n, n, starts_of(a), rows_of(a), &analysis);
  SEXP handle = owned(analysis, free_analysis, status);
  UNPROTECT(3);
  return handle;
}

static SEXP factorize(SEXP analysis, SEXP values, SEXP symmetric) {
  starinv_factor* factor = NULL;
  const int mark = Rf_asLogical(symmetric) ? STARINV_SYMMETRIC : STARINV_BY_VALUES;
  const int status = starinv_factorize_real(address_of(analysis), mark, REAL(values), &factor);
  SEXP handle = owned(factor, free_factor, status);
  UNPROTECT(1);
  return handle;
}

static SEXP release(SEXP factor) {
  free_factor(factor);
  return R_NilValue;
}

static SEXP now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return Rf_ScalarReal((double)time.tv_sec + 1e-9 * (double)time.tv_nsec);
}

static SEXP finished(SEXP result, int status) {
  check(status);
  UNPROTECT(1);
  return result;
}

/* The logarithm of its size, and its sign. */
static SEXP determinant(SEXP factor) {
  SEXP found = PROTECT(Rf_allocVector(REALSXP, 3));
  return finished(found,
                  starinv_factor_determinant(address_of(factor), REAL(found), REAL(found) + 1));
}

static SEXP solve(SEXP factor, SEXP b) {
  SEXP x = PROTECT(Rf_allocMatrix(REALSXP, Rf_nrows(b), Rf_ncols(b)));
  return finished(x, starinv_solve_real(address_of(factor), Rf_ncols(b), REAL(b), REAL(x)));
}

static SEXP sample(SEXP factor, SEXP order, SEXP count, SEXP seed) {
  SEXP x = PROTECT(Rf_allocMatrix(REALSXP, Rf_asInteger(order), Rf_asInteger(count)));
  return finished(
      x, starinv_sample_real(address_of(factor), Rf_ncols(x), (uint64_t)Rf_asReal(seed), REAL(x)));
}

static SEXP entries(SEXP factor, SEXP starts, SEXP rows) {
  SEXP x = PROTECT(Rf_allocVector(REALSXP, Rf_xlength(rows)));
  return finished(
      x, starinv_factor_entries_real(address_of(factor), INTEGER(starts), INTEGER(rows), REAL(x)));
}

static SEXP variances(SEXP factor, SEXP b) {
  SEXP x = PROTECT(Rf_allocVector(REALSXP, columns_of(b)));
  return finished(
      x, starinv_factor_predictor_variances_real(address_of(factor), columns_of(b), starts_of(b),
                                                 rows_of(b), values_of(b), REAL(x)));
}

#define CALL(name, arguments) \
  { #name, (DL_FUNC)(void (*)(void))name, arguments }

void R_init_starinv(DllInfo* library) {
  static const R_CallMethodDef calls[] = {
      CALL(analyze, 6), CALL(factorize, 3), CALL(release, 1), CALL(determinant, 1),
      CALL(solve, 2),   CALL(sample, 4),    CALL(entries, 3), CALL(variances, 2),
      CALL(now, 0),     {NULL, NULL, 0}};
  R_registerRoutines(library, NULL, calls, NULL, NULL);
  R_useDynamicSymbols(library, FALSE);
}
