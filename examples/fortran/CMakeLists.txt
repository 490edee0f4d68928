cmake_minimum_required(VERSION 3.22)
project(ring LANGUAGES Fortran)

find_package(starinv 0.2 REQUIRED)
add_executable(ring ring.f90)
target_link_libraries(ring PRIVATE starinv::fortran)
