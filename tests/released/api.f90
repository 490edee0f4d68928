! Every call of the Fortran module, on any number of ranks.
program api
  use mpi
  use starinv
  implicit none
  integer, parameter :: n = 30
  integer, allocatable :: starts(:), rows(:), column_of(:), own(:)
  real(c_double), allocatable :: t(:), x(:), b(:)
  real(c_double), allocatable, target :: s(:), e(:)
  complex(c_double_complex), allocatable :: z(:)
  complex(c_double_complex), parameter :: unit = (0d0, 1d0)
  complex(c_double_complex) :: phase
  real(c_double) :: log_abs, mu, electrons, band_energy, free_energy
  type(c_ptr) :: options, analysis, factor, inverse, solver
  character(len=16) :: grid
  integer :: rank, ranks, columns, provided, ierror, i, j, positive, negative, zero

  call MPI_Init_thread(MPI_THREAD_MULTIPLE, provided, ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)

  ! The lower triangle, 1-based.
  own = [(j, j = n * rank / ranks + 1, n * (rank + 1) / ranks)]
  columns = size(own)
  rows = [((i, i = own(j), min(own(j) + 1, n)), j = 1, columns)]
  column_of = [((own(j), i = own(j), min(own(j) + 1, n)), j = 1, columns)]
  starts = [(2 * j - 1, j = 1, columns), size(rows) + 1]
  t = merge(2d0, -1d0, rows == column_of)
  s = merge(1d0, 0d0, rows == column_of)
  b = merge(1d0, 0d0, own == 1)
  allocate (x(size(t)), e(size(t)), z(size(t)))

  call ok(starinv_options_create(options))
  call ok(starinv_options_set_communicator(options, MPI_COMM_WORLD))
  call check(starinv_options_set_index_base(options, 2) == starinv_error_input, 'a bad base')
  call check(index(starinv_error_text(), '2') > 0, 'the error text')
  call ok(starinv_options_set_index_base(options, 1))
  write (grid, '(a, i0)') '1x', ranks
  call ok(starinv_options_set(options, 'grid', grid))
  call ok(starinv_options_set(options, 'threads', '1'))
  call ok(starinv_options_set(options, 'block-size', '4'))
  call ok(starinv_options_set(options, 'ordering', 'metis'))
  call ok(starinv_options_set_warning_handler(options, c_null_funptr, c_null_ptr))
  call ok(starinv_analyze(options, n, columns, starts, rows, analysis))

  call check(starinv_factorize_real(analysis, starinv_symmetric, 0 * t, factor) &
             == starinv_error_numerical, 'a singular matrix')
  call ok(starinv_factorize_real(analysis, starinv_symmetric, t, factor))
  call ok(starinv_factor_determinant(factor, log_abs, phase))
  call check(abs(phase * exp(log_abs) - (n + 1)) < 1d-9, 'the determinant')
  call ok(starinv_factor_inertia(factor, positive, negative, zero))
  call check(positive == n .and. negative == 0 .and. zero == 0, 'the inertia')
  call ok(starinv_solve_real(factor, 1, b, x))
  call check(all(abs(x(:columns) - inverse_at(own, 1)) < 1d-10), 'the real solution')
  call ok(starinv_invert(factor, 0, inverse))
  call ok(starinv_inverse_entries_real(inverse, x))
  call check(all(abs(x - inverse_at(rows, column_of)) < 1d-10), 'the real entries')
  call ok(starinv_inverse_diagonal_real(inverse, x))
  call check(all(abs(x(:columns) - inverse_at(own, own)) < 1d-10), 'the real diagonal')
  call starinv_inverse_destroy(inverse)
  call starinv_factor_destroy(factor)

  call ok(starinv_factorize_complex(analysis, starinv_symmetric, unit * t, factor))
  call ok(starinv_invert(factor, 1, inverse))
  call ok(starinv_solve_complex(factor, 1, unit * b, z))
  call check(all(abs(z(:columns) - inverse_at(own, 1)) < 1d-10), 'the complex solution')
  call ok(starinv_inverse_entries_complex(inverse, z))
  call check(all(abs(unit * z - inverse_at(rows, column_of)) < 1d-10), 'the complex entries')
  call ok(starinv_inverse_diagonal_complex(inverse, z))
  call check(all(abs(unit * z(:columns) - inverse_at(own, own)) < 1d-10), 'the complex diagonal')
  call starinv_inverse_destroy(inverse)
  call starinv_factor_destroy(factor)
  call starinv_analysis_destroy(analysis)

  ! With one electron a state, at half filling.
  call ok(starinv_options_set(options, 'pole-groups', '1'))
  call ok(starinv_options_set(options, 'spin-degeneracy', '1'))
  call ok(starinv_options_set(options, 'tolerance', '1e-9'))
  call ok(starinv_density_create(options, n, columns, starts, rows, solver))
  call ok(starinv_density_solve_real(solver, t, c_loc(s), 0.2d0, starinv_given_electrons, &
                                     n / 2d0, x, c_loc(e)))
  call ok(starinv_density_totals(solver, mu, electrons, band_energy, free_energy))
  call check(abs(mu - 2) < 1d-6 .and. abs(electrons - n / 2) < 1d-6, 'mu and the electrons')
  call check(abs(x(1) - 0.5d0) < 1d-6 .and. e(1) > 0 .and. free_energy < band_energy, 'the density')
  call ok(starinv_density_solve_complex(solver, cmplx(t, kind=c_double), c_null_ptr, 0.2d0, &
                                        starinv_given_mu, 2d0, z, c_null_ptr))
  call check(all(abs(z - x) < 1d-6), 'the complex density')
  call starinv_density_destroy(solver)
  call starinv_options_destroy(options)
  call MPI_Finalize(ierror)

contains

  elemental real(c_double) function inverse_at(row, column)
    integer, intent(in) :: row, column
    inverse_at = min(row, column) * (n + 1d0 - max(row, column)) / (n + 1)
  end function

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (holds) return
    print '(2a)', 'failed: ', what
    call MPI_Abort(MPI_COMM_WORLD, 1, ierror)
  end subroutine

  subroutine ok(status)
    integer, intent(in) :: status
    call check(status == starinv_ok, starinv_error_text())
  end subroutine

end program
