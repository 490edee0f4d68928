cmake_minimum_required(VERSION 3.22)
project(diagonal LANGUAGES C)

find_package(starinv 0.2 REQUIRED)
add_executable(diagonal diagonal.c)
target_link_libraries(diagonal PRIVATE starinv::starinv)
