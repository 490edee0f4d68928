! CMakeLists.txt describes this program.
program reports
  use mpi
  use starinv
  implicit none
  integer, parameter :: n = 30
  integer, allocatable :: starts(:), rows(:)
  real(c_double), allocatable :: t(:), density(:), errors(:)
  character(len=40) :: name, value
  character(len=:), allocatable :: factored, inverted, summed
  type(c_ptr) :: options, analysis, factor, inverse, solver
  integer :: rank, ranks, first, columns, provided, ierror, i, j

  call MPI_Init_thread(MPI_THREAD_MULTIPLE, provided, ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)
  first = n * rank / ranks
  columns = n * (rank + 1) / ranks - first
  rows = [((i, i = j, min(j + 1, n - 1)), j = first, first + columns - 1)]
  t = [((merge(2d0, -1d0, i == j), i = j, min(j + 1, n - 1)), j = first, first + columns - 1)]
  starts = [(2 * j, j = 0, columns - 1), size(rows)]
  allocate (density(size(t)))

  call check(starinv_options_create(options))
  call check(starinv_options_set_communicator(options, MPI_COMM_WORLD))
  do i = 1, command_argument_count(), 2
    call get_command_argument(i, name)
    call get_command_argument(i + 1, value)
    call check(starinv_options_set(options, name, value))
  end do
  call check(starinv_analyze(options, n, columns, starts, rows, analysis))
  call check(starinv_factorize_real(analysis, starinv_symmetric, t, factor))
  call check(starinv_invert(factor, 0, inverse))
  errors = [(-1d0, j = 0, columns)]
  call check(starinv_inverse_row_errors(inverse, errors))
  if (any(errors(:columns) < 0 .or. errors(:columns) > 1d-13) .or. errors(columns + 1) >= 0) &
    error stop 'row errors'
  call check(starinv_density_create(options, n, columns, starts, rows, solver))
  call check(starinv_density_solve_real(solver, t, c_null_ptr, 0.2d0, starinv_given_mu, 2d0, &
                                        density, c_null_ptr))
  call check(starinv_factor_report(factor, factored))
  call check(starinv_inverse_report(inverse, inverted))
  call check(starinv_density_report(solver, summed))
  if (rank == 0) print '(7a)', '[', factored, ',', inverted, ',', summed, ']'

  call starinv_density_destroy(solver)
  call starinv_inverse_destroy(inverse)
  call starinv_factor_destroy(factor)
  call starinv_analysis_destroy(analysis)
  call starinv_options_destroy(options)
  call MPI_Finalize(ierror)

contains

  subroutine check(status)
    integer, intent(in) :: status
    if (status == starinv_ok) return
    print '(a, i0, 2a)', 'error ', status, ': ', starinv_error_text()
    call MPI_Finalize(ierror)
    stop
  end subroutine

end program
