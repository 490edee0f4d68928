! Prints mu and the band energy of a file's matrix with 20 electrons, from each way to get them.
program host
  use, intrinsic :: iso_c_binding
  use mpi
  use f_ppexsi_interface
  implicit none
  type(f_ppexsi_options) :: options
  integer(c_intptr_t) :: plan
  integer :: rank, ranks, n, entries, own_entries, columns, info, counts
  integer, allocatable :: starts(:), rows(:)
  real(c_double), allocatable :: h(:), density(:)
  real(c_double) :: mu, electrons, energy, points(1)
  character(len=4096) :: path

  call MPI_Init(info)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, info)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, info)
  call get_command_argument(1, path)
  path = trim(path) // c_null_char
  call f_read_distsparsematrix_formatted_head(path, n, entries, own_entries, columns, MPI_COMM_WORLD)
  allocate(starts(columns + 1), rows(own_entries), h(own_entries), density(own_entries))
  call f_read_distsparsematrix_formatted(path, n, entries, own_entries, columns, starts, rows, h, &
      MPI_COMM_WORLD)

  call f_ppexsi_set_default_options(options)
  options%temperature = 0.05d0
  options%nPoints = 1
  plan = f_ppexsi_plan_initialize(MPI_COMM_WORLD, ranks, 1, -1, info)
  call f_ppexsi_load_real_hs_matrix(plan, options, n, entries, own_entries, columns, starts, rows, &
      h, 1, h, info)
  call f_ppexsi_dft_driver2(plan, options, 20d0, mu, electrons, counts, info)
  call show()
  call f_ppexsi_calculate_fermi_operator_real3(plan, options, 20d0, mu, electrons, info)
  call show()
  points = electrons
  call f_ppexsi_interpolate_dm_real(plan, options, 20d0, electrons, points, mu, info)
  call show()
  call f_ppexsi_plan_finalize(plan, info)
  call MPI_Finalize(info)

contains

  subroutine show()
    if (info == 0) call f_ppexsi_retrieve_real_dm(plan, density, energy, info)
    if (info /= 0) stop 1
    if (rank == 0) print *, mu, energy
  end subroutine
end program
