cmake_minimum_required(VERSION 3.22)
project(released LANGUAGES C CXX Fortran)

find_package(starinv 0.1 REQUIRED)
find_package(MPI REQUIRED COMPONENTS Fortran)
find_package(PkgConfig REQUIRED)
pkg_search_module(STARPU REQUIRED IMPORTED_TARGET starpu-1.4)

add_executable(api_cpp api.cpp)
target_link_libraries(api_cpp PRIVATE starinv::starinv)
add_executable(api_c api.c)
target_link_libraries(api_c PRIVATE starinv::starinv m)
add_executable(api_fortran api.f90)
target_link_libraries(api_fortran PRIVATE starinv::fortran MPI::MPI_Fortran)

add_library(plugin MODULE plugin.c)
target_link_libraries(plugin PRIVATE PkgConfig::STARPU)
set_target_properties(plugin PROPERTIES PREFIX "")
