! The questions to a factor of tridiag(-1, 2, -1), under x(1) = 0, in one process.
program questions
  use starinv
  implicit none
  integer, parameter :: n = 12
  real(c_double), parameter :: near = 2d0 * (n - 2) / n, far = 2d0 / n, last = (n - 1d0) / n
  integer :: starts(n + 1), rows(2 * n - 1), each(n + 1), i, j
  real(c_double) :: t(2 * n - 1), x(n)
  complex(c_double_complex) :: z(n)
  type(c_ptr) :: options, request, analysis, factor

  rows = [((i, i = j, min(j + 1, n)), j = 1, n)]
  t = [((merge(2d0, -1d0, i == j), i = j, min(j + 1, n)), j = 1, n)]
  starts = [(2 * j - 1, j = 1, n), 2 * n]
  each = [(j, j = 1, n + 1)]
  call ok(starinv_options_create(options))
  call ok(starinv_options_set_index_base(options, 1))
  call ok(starinv_request_create(request))
  call ok(starinv_request_constraints_real(request, 1, [1, 2], [1], [3d0]))
  call ok(starinv_request_permutation(request, n, [(j, j = n, 1, -1)]))
  call ok(starinv_request_announce(request, starinv_predictors, 1, [1, 3], [3, n]))
  call ok(starinv_analyze_request(options, request, n, n, starts, rows, analysis))
  call ok(starinv_factorize_real(analysis, starinv_symmetric, t, factor))

  call ok(starinv_factor_entries_real(factor, each, [(n, j = 1, n)], x))
  if (any(abs(x - (each(:n) - 1d0) / n) > 1d-12)) error stop 'entries'
  call ok(starinv_factor_blocks_real(factor, 1, [1, 3], [3, n], x))
  if (any(abs(x(:4) - [near, far, far, last]) > 1d-12)) error stop 'blocks'
  call ok(starinv_factor_predictor_variances_real(factor, 1, [1, 3], [3, n], [1d0, 2d0], x))
  if (abs(x(1) - (near + 4 * far + 4 * last)) > 1d-12) error stop 'variances'
  call ok(starinv_factor_sandwich_complex(factor, starinv_symmetric, starts, rows, (0d0, 1d0) * t, &
                                          1, each, [(n, j = 1, n)], z))
  if (any(abs(z + (0d0, 1d0) * (each(:n) - 1d0) / n) > 1d-12)) error stop 'derivative'
  call starinv_factor_destroy(factor)
  call starinv_analysis_destroy(analysis)
  call starinv_request_destroy(request)
  call starinv_options_destroy(options)
  print '(a)', 'answered'

contains

  subroutine ok(status)
    integer, intent(in) :: status
    if (status == starinv_ok) return
    print '(a)', starinv_error_text()
    error stop
  end subroutine
end program
