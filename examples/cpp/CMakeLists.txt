cmake_minimum_required(VERSION 3.22)
project(shifts LANGUAGES CXX)

find_package(starinv 0.2 REQUIRED)
add_executable(shifts shifts.cpp)
target_link_libraries(shifts PRIVATE starinv::starinv)
