# A plug-in needs one header, from the source tree or an installed StarInv, and no library.
cmake_minimum_required(VERSION 3.22)
project(newest_first LANGUAGES CXX)

find_path(STARINV_HEADERS starinv/policy.hpp HINTS ${PROJECT_SOURCE_DIR}/../../include REQUIRED)

add_library(newest_first MODULE newest_first.cpp)
target_compile_features(newest_first PRIVATE cxx_std_17)
target_include_directories(newest_first PRIVATE ${STARINV_HEADERS})
set_target_properties(newest_first PROPERTIES PREFIX "")
