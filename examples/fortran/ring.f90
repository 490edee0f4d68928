! A Green's function and the density matrix of a ring, on any number of ranks. The matrix is held as
! PEXSI's callers hold it: 1-based, with both triangles, and a range of columns on each rank.
program ring
  use mpi
  use starinv
  implicit none
  integer, parameter :: n = 102
  integer, allocatable :: column_starts(:), rows(:)
  real(c_double), allocatable :: h(:), s(:), density(:)
  complex(c_double_complex), allocatable :: green(:)
  real(c_double) :: mu, electrons, band_energy, free_energy
  type(c_ptr) :: options, analysis, factor, inverse, solver
  integer :: rank, ranks, first, columns, provided, ierror, j

  call MPI_Init_thread(MPI_THREAD_MULTIPLE, provided, ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)
  first = n * rank / ranks + 1
  columns = n * (rank + 1) / ranks + 1 - first

  column_starts = [(3 * j + 1, j = 0, columns)]
  rows = [(j, modulo(j - 2, n) + 1, modulo(j, n) + 1, j = first, first + columns - 1)]
  h = [(0d0, -1d0, -1d0, j = 1, columns)]
  s = [(1d0, 0d0, 0d0, j = 1, columns)]
  allocate (green(size(rows)), density(size(rows)))

  call check(starinv_options_create(options))
  call check(starinv_options_set_communicator(options, MPI_COMM_WORLD))
  call check(starinv_options_set_index_base(options, 1))

  call check(starinv_analyze(options, n, columns, column_starts, rows, analysis))
  call check(starinv_factorize_complex(analysis, starinv_symmetric, h - (0.5d0, 0.1d0) * s, factor))
  call check(starinv_invert(factor, 0, inverse))
  call check(starinv_inverse_entries_complex(inverse, green))

  call check(starinv_density_create(options, n, columns, column_starts, rows, solver))
  call check(starinv_density_solve_real(solver, h, c_null_ptr, 0.05d0, starinv_given_electrons, &
                                        dble(n), density, c_null_ptr))
  call check(starinv_density_totals(solver, mu, electrons, band_energy, free_energy))

  ! G(1,1), D(1,n) and the band energy.
  if (rank == 0) print '(4f16.10)', green(1), density(2), band_energy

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
    if (rank == 0) print '(a)', starinv_error_text()
    call MPI_Finalize(ierror)
    stop 1
  end subroutine

end program
