# A plug-in needs StarPU alone: the same build of it that StarInv uses.
cmake_minimum_required(VERSION 3.22)
project(newest_first LANGUAGES CXX)

find_package(PkgConfig REQUIRED)
pkg_search_module(PLUGIN_STARPU REQUIRED IMPORTED_TARGET starpu-1.3 starpu-1.4)

add_library(newest_first MODULE newest_first.cpp)
target_compile_features(newest_first PRIVATE cxx_std_17)
target_link_libraries(newest_first PRIVATE PkgConfig::PLUGIN_STARPU)
set_target_properties(newest_first PROPERTIES PREFIX "")
