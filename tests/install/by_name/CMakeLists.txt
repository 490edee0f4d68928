# The first two programs take names and values of options as arguments. They print, as a JSON array, the
# reports of a factorization, an inverse and a density matrix of tridiag(-1, 2, -1) of order 30.
# After a failure each rank prints the cause instead.
cmake_minimum_required(VERSION 3.22)
project(by_name LANGUAGES C Fortran)

find_package(starinv REQUIRED)
find_package(MPI REQUIRED COMPONENTS Fortran)

add_executable(c reports.c)
target_link_libraries(c PRIVATE starinv::starinv)
add_executable(fortran reports.f90)
target_link_libraries(fortran PRIVATE starinv::fortran MPI::MPI_Fortran)

add_executable(questions questions.f90)
target_link_libraries(questions PRIVATE starinv::fortran)
