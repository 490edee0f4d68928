! The Fortran 2003 module over starinv.h, which describes the calls. Handles are type(c_ptr). The
! arrays that may be absent, overlap and the two energy densities, are c_loc(array) or c_null_ptr.
module starinv
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: starinv_ok = 0, starinv_error_system = 1, &
      starinv_error_input = 2, starinv_error_numerical = 3
  integer(c_int), parameter :: starinv_general = 0, starinv_symmetric = 1, starinv_hermitian = 2, &
      starinv_by_values = 3
  integer(c_int), parameter :: starinv_positions = 0, starinv_blocks = 1, starinv_predictors = 2
  integer(c_int), parameter :: starinv_given_electrons = 0, starinv_given_mu = 1
  private :: from_c, read_report

  abstract interface
    integer(c_int) function starinv_c_report(handle, json) bind(C)
      import
      type(c_ptr), value :: handle
      type(c_ptr), intent(out) :: json
    end function
  end interface

  interface
    integer(c_int) function starinv_options_create(options) bind(C)
      import
      type(c_ptr), intent(out) :: options
    end function

    integer(c_int) function starinv_options_set_communicator(options, communicator) &
        bind(C, name='starinv_options_set_communicator_f')
      import
      type(c_ptr), value :: options
      integer(c_int), value :: communicator
    end function

    integer(c_int) function starinv_options_set_mu_communicator(options, communicator) &
        bind(C, name='starinv_options_set_mu_communicator_f')
      import
      type(c_ptr), value :: options
      integer(c_int), value :: communicator
    end function

    integer(c_int) function starinv_options_set_index_base(options, base) bind(C)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: base
    end function

    integer(c_int) function starinv_options_set_warning_handler(options, handler, data) bind(C)
      import
      type(c_ptr), value :: options
      type(c_funptr), value :: handler
      type(c_ptr), value :: data
    end function

    integer(c_int) function starinv_analyze(options, n, columns, column_starts, rows, analysis) &
        bind(C)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: n, columns
      integer(c_int32_t), intent(in) :: column_starts(*), rows(*)
      type(c_ptr), intent(out) :: analysis
    end function

    integer(c_int) function starinv_factor_determinant(factor, log_abs, phase) bind(C)
      import
      type(c_ptr), value :: factor
      real(c_double), intent(out) :: log_abs
      complex(c_double_complex), intent(out) :: phase
    end function

    integer(c_int) function starinv_factor_inertia(factor, positive, negative, zero) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), intent(out) :: positive, negative, zero
    end function

    integer(c_int) function starinv_invert(factor, keep_factor, inverse) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int), value :: keep_factor
      type(c_ptr), intent(out) :: inverse
    end function

    integer(c_int) function starinv_density_create(options, n, columns, column_starts, rows, &
        solver) bind(C)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: n, columns
      integer(c_int32_t), intent(in) :: column_starts(*), rows(*)
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function starinv_density_totals(solver, mu, electrons, band_energy, &
        free_energy) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(out) :: mu, electrons, band_energy, free_energy
    end function

    integer(c_int) function starinv_factorize_real(analysis, symmetry, values, factor) bind(C)
      import
      type(c_ptr), value :: analysis
      integer(c_int), value :: symmetry
      real(c_double), intent(in) :: values(*)
      type(c_ptr), intent(out) :: factor
    end function

    integer(c_int) function starinv_solve_real(factor, right_hand_sides, b, x) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: right_hand_sides
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(out) :: x(*)
    end function

    integer(c_int) function starinv_sample_real(factor, count, seed, x) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: count
      integer(c_int64_t), value :: seed
      real(c_double), intent(out) :: x(*)
    end function

    integer(c_int) function starinv_sandwich_real(analysis, a_symmetry, a, b_symmetry, b, &
        derivative, values) bind(C)
      import
      type(c_ptr), value :: analysis
      integer(c_int), value :: a_symmetry, b_symmetry, derivative
      real(c_double), intent(in) :: a(*), b(*)
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function starinv_sample_complex(factor, count, seed, x) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: count
      integer(c_int64_t), value :: seed
      complex(c_double_complex), intent(out) :: x(*)
    end function

    integer(c_int) function starinv_sandwich_complex(analysis, a_symmetry, a, b_symmetry, b, &
        derivative, values) bind(C)
      import
      type(c_ptr), value :: analysis
      integer(c_int), value :: a_symmetry, b_symmetry, derivative
      complex(c_double_complex), intent(in) :: a(*), b(*)
      complex(c_double_complex), intent(out) :: values(*)
    end function

    integer(c_int) function starinv_inverse_entries_real(inverse, values) bind(C)
      import
      type(c_ptr), value :: inverse
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function starinv_inverse_diagonal_real(inverse, values) bind(C)
      import
      type(c_ptr), value :: inverse
      real(c_double), intent(out) :: values(*)
    end function

    integer(c_int) function starinv_inverse_row_errors(inverse, errors) bind(C)
      import
      type(c_ptr), value :: inverse
      real(c_double), intent(out) :: errors(*)
    end function

    integer(c_int) function starinv_density_solve_real(solver, hamiltonian, overlap, &
        temperature, given, value, density, energy_density) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: hamiltonian(*)
      type(c_ptr), value :: overlap
      real(c_double), value :: temperature
      integer(c_int), value :: given
      real(c_double), value :: value
      real(c_double), intent(out) :: density(*)
      type(c_ptr), value :: energy_density
    end function

    integer(c_int) function starinv_factorize_complex(analysis, symmetry, values, factor) bind(C)
      import
      type(c_ptr), value :: analysis
      integer(c_int), value :: symmetry
      complex(c_double_complex), intent(in) :: values(*)
      type(c_ptr), intent(out) :: factor
    end function

    integer(c_int) function starinv_solve_complex(factor, right_hand_sides, b, x) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: right_hand_sides
      complex(c_double_complex), intent(in) :: b(*)
      complex(c_double_complex), intent(out) :: x(*)
    end function

    integer(c_int) function starinv_inverse_entries_complex(inverse, values) bind(C)
      import
      type(c_ptr), value :: inverse
      complex(c_double_complex), intent(out) :: values(*)
    end function

    integer(c_int) function starinv_inverse_diagonal_complex(inverse, values) bind(C)
      import
      type(c_ptr), value :: inverse
      complex(c_double_complex), intent(out) :: values(*)
    end function

    integer(c_int) function starinv_density_solve_complex(solver, hamiltonian, overlap, &
        temperature, given, value, density, energy_density) bind(C)
      import
      type(c_ptr), value :: solver
      complex(c_double_complex), intent(in) :: hamiltonian(*)
      type(c_ptr), value :: overlap
      real(c_double), value :: temperature
      integer(c_int), value :: given
      real(c_double), value :: value
      complex(c_double_complex), intent(out) :: density(*)
      type(c_ptr), value :: energy_density
    end function

    integer(c_int) function starinv_density_solve_k_points_real(solver, k_points, weights, &
        hamiltonian, overlap, temperature, given, value, density, energy_density, &
        free_energy_density) bind(C)
      import
      type(c_ptr), value :: solver, overlap, energy_density, free_energy_density
      integer(c_int32_t), value :: k_points
      real(c_double), intent(in) :: weights(*)
      real(c_double), intent(in) :: hamiltonian(*)
      real(c_double), value :: temperature, value
      integer(c_int), value :: given
      real(c_double), intent(out) :: density(*)
    end function

    integer(c_int) function starinv_density_solve_k_points_complex(solver, k_points, weights, &
        hamiltonian, overlap, temperature, given, value, density, energy_density, &
        free_energy_density) bind(C)
      import
      type(c_ptr), value :: solver, overlap, energy_density, free_energy_density
      integer(c_int32_t), value :: k_points
      real(c_double), intent(in) :: weights(*)
      complex(c_double_complex), intent(in) :: hamiltonian(*)
      real(c_double), value :: temperature, value
      integer(c_int), value :: given
      complex(c_double_complex), intent(out) :: density(*)
    end function

    integer(c_int) function starinv_request_create(request) bind(C)
      import
      type(c_ptr), intent(out) :: request
    end function
    integer(c_int) function starinv_request_announce(request, kind, count, starts, indices) &
        bind(C)
      import
      type(c_ptr), value :: request
      integer(c_int), value :: kind
      integer(c_int32_t), value :: count
      integer(c_int32_t), intent(in) :: starts(*), indices(*)
    end function
    integer(c_int) function starinv_request_permutation(request, n, rows) bind(C)
      import
      type(c_ptr), value :: request
      integer(c_int32_t), value :: n
      integer(c_int32_t), intent(in) :: rows(*)
    end function
    integer(c_int) function starinv_analyze_request(options, request, n, columns, column_starts, &
        rows, analysis) bind(C)
      import
      type(c_ptr), value :: options, request
      integer(c_int32_t), value :: n, columns
      integer(c_int32_t), intent(in) :: column_starts(*), rows(*)
      type(c_ptr), intent(out) :: analysis
    end function
    integer(c_int) function starinv_request_constraints_real(request, count, starts, indices, &
        values) bind(C)
      import
      type(c_ptr), value :: request
      integer(c_int32_t), value :: count
      integer(c_int32_t), intent(in) :: starts(*), indices(*)
      real(c_double), intent(in) :: values(*)
    end function
    integer(c_int) function starinv_factor_entries_real(factor, column_starts, rows, values) &
        bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), intent(in) :: column_starts(*), rows(*)
      real(c_double), intent(out) :: values(*)
    end function
    integer(c_int) function starinv_factor_blocks_real(factor, count, starts, indices, values) &
        bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: count
      integer(c_int32_t), intent(in) :: starts(*), indices(*)
      real(c_double), intent(out) :: values(*)
    end function
    integer(c_int) function starinv_factor_predictor_variances_real(factor, count, starts, &
        indices, b, variances) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: count
      integer(c_int32_t), intent(in) :: starts(*), indices(*)
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(out) :: variances(*)
    end function
    integer(c_int) function starinv_factor_sandwich_real(factor, b_symmetry, b_starts, b_rows, &
        b, derivative, column_starts, rows, values) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int), value :: b_symmetry, derivative
      integer(c_int32_t), intent(in) :: b_starts(*), b_rows(*), column_starts(*), rows(*)
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(out) :: values(*)
    end function
    integer(c_int) function starinv_request_constraints_complex(request, count, starts, indices, &
        values) bind(C)
      import
      type(c_ptr), value :: request
      integer(c_int32_t), value :: count
      integer(c_int32_t), intent(in) :: starts(*), indices(*)
      complex(c_double_complex), intent(in) :: values(*)
    end function
    integer(c_int) function starinv_factor_entries_complex(factor, column_starts, rows, values) &
        bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), intent(in) :: column_starts(*), rows(*)
      complex(c_double_complex), intent(out) :: values(*)
    end function
    integer(c_int) function starinv_factor_blocks_complex(factor, count, starts, indices, &
        values) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: count
      integer(c_int32_t), intent(in) :: starts(*), indices(*)
      complex(c_double_complex), intent(out) :: values(*)
    end function
    integer(c_int) function starinv_factor_predictor_variances_complex(factor, count, starts, &
        indices, b, variances) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int32_t), value :: count
      integer(c_int32_t), intent(in) :: starts(*), indices(*)
      complex(c_double_complex), intent(in) :: b(*)
      complex(c_double_complex), intent(out) :: variances(*)
    end function
    integer(c_int) function starinv_factor_sandwich_complex(factor, b_symmetry, b_starts, &
        b_rows, b, derivative, column_starts, rows, values) bind(C)
      import
      type(c_ptr), value :: factor
      integer(c_int), value :: b_symmetry, derivative
      integer(c_int32_t), intent(in) :: b_starts(*), b_rows(*), column_starts(*), rows(*)
      complex(c_double_complex), intent(in) :: b(*)
      complex(c_double_complex), intent(out) :: values(*)
    end function
    subroutine starinv_request_destroy(request) bind(C)
      import
      type(c_ptr), value :: request
    end subroutine
    subroutine starinv_options_destroy(options) bind(C)
      import
      type(c_ptr), value :: options
    end subroutine

    subroutine starinv_analysis_destroy(analysis) bind(C)
      import
      type(c_ptr), value :: analysis
    end subroutine

    subroutine starinv_factor_destroy(factor) bind(C)
      import
      type(c_ptr), value :: factor
    end subroutine

    subroutine starinv_inverse_destroy(inverse) bind(C)
      import
      type(c_ptr), value :: inverse
    end subroutine

    subroutine starinv_density_destroy(density) bind(C)
      import
      type(c_ptr), value :: density
    end subroutine
  end interface

contains

  ! Trailing blanks do not count.
  integer(c_int) function starinv_options_set(options, name, value) result(status)
    type(c_ptr), intent(in) :: options
    character(len=*), intent(in) :: name, value
    interface
      integer(c_int) function c_options_set(options, name, text) bind(C, name='starinv_options_set')
        import
        type(c_ptr), value :: options
        character(kind=c_char), intent(in) :: name(*), text(*)
      end function
    end interface

    status = c_options_set(options, trim(name) // c_null_char, trim(value) // c_null_char)
  end function

  integer(c_int) function starinv_factor_report(factor, json) result(status)
    type(c_ptr), intent(in) :: factor
    character(len=:), allocatable, intent(out) :: json
    procedure(starinv_c_report), bind(C, name='starinv_factor_report') :: c_factor_report

    status = read_report(c_factor_report, factor, json)
  end function

  integer(c_int) function starinv_inverse_report(inverse, json) result(status)
    type(c_ptr), intent(in) :: inverse
    character(len=:), allocatable, intent(out) :: json
    procedure(starinv_c_report), bind(C, name='starinv_inverse_report') :: c_inverse_report

    status = read_report(c_inverse_report, inverse, json)
  end function

  integer(c_int) function starinv_density_report(solver, json) result(status)
    type(c_ptr), intent(in) :: solver
    character(len=:), allocatable, intent(out) :: json
    procedure(starinv_c_report), bind(C, name='starinv_density_report') :: c_density_report

    status = read_report(c_density_report, solver, json)
  end function

  integer(c_int) function read_report(report, handle, json) result(status)
    procedure(starinv_c_report) :: report
    type(c_ptr), intent(in) :: handle
    character(len=:), allocatable, intent(out) :: json
    type(c_ptr) :: text

    json = ''
    status = report(handle, text)
    if (status == starinv_ok) json = from_c(text)
  end function

  ! Why this thread's last call failed.
  function starinv_error_text() result(text)
    character(len=:), allocatable :: text
    interface
      type(c_ptr) function message() bind(C, name='starinv_error_message')
        import
      end function
    end interface

    text = from_c(message())
  end function

  function from_c(string) result(text)
    type(c_ptr), intent(in) :: string
    character(len=:), allocatable :: text
    interface
      integer(c_size_t) function strlen(string) bind(C)
        import
        type(c_ptr), value :: string
      end function
    end interface
    character(kind=c_char), pointer :: letters(:)
    integer :: i

    call c_f_pointer(string, letters, [strlen(string)])
    allocate (character(len=size(letters)) :: text)
    do i = 1, size(letters)
      text(i:i) = letters(i)
    end do
  end function

end module
