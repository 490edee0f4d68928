find_package(GTest REQUIRED)

# Tests spend their time in the library and in LAPACK, so optimising them only slows the build.
add_compile_options(-O0)
# Programs and libraries must have the same flags to share a precompiled header.
set(CMAKE_POSITION_INDEPENDENT_CODE OFF)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support} $<TARGET_OBJECTS:starinv_objects>)
target_include_directories(test_support PUBLIC . $<TARGET_PROPERTY:starinv_objects,INCLUDE_DIRECTORIES>)
target_link_libraries(test_support PUBLIC starinv_dependencies GTest::gtest)
target_precompile_headers(test_support PRIVATE ${common_headers} <random> <gtest/gtest.h>)

set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none STARINV_SHARED=${PROJECT_SOURCE_DIR}/../shared)

# Builds one program from a folder, and runs it on each of the rank counts that follow.
function(starinv_test folder)
  file(GLOB files CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test_${folder} ${files})
  target_link_libraries(test_${folder} PRIVATE test_support)
  target_precompile_headers(test_${folder} REUSE_FROM test_support)
  foreach(ranks IN LISTS ARGN)
    add_test(NAME ${folder}_${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                     $<TARGET_FILE:test_${folder}>)
    set_tests_properties(${folder}_${ranks} PROPERTIES TIMEOUT 300 ENVIRONMENT "${test_environment}")
  endforeach()
endfunction()

if(STARINV_PERF)
  add_subdirectory(perf)
endif()

starinv_test(base 1 3)
starinv_test(runtime 1 2)
starinv_test(analysis 1 3)
starinv_test(density 1 4)
set_property(TEST density_4 APPEND PROPERTY ENVIRONMENT GTEST_FILTER=Density.*)
starinv_test(sparse 1 3)
starinv_test(io 1 3)
starinv_test(invert 1 2 4 6 12)
starinv_test(factor 1 4 6)
starinv_test(skew 16)
starinv_test(engines 1)
starinv_test(codelets 1)
starinv_test(kernels 1 2)
set_property(TEST kernels_2 APPEND PROPERTY ENVIRONMENT GTEST_FILTER=-Kernels*)
set_source_files_properties(kernels/product_test.cpp PROPERTIES COMPILE_OPTIONS -Wno-psabi)
starinv_test(layout 1)
starinv_test(options 1 4)
starinv_test(extract 1 4)
starinv_test(faults 1 3)
starinv_test(soak 1 2 4)

# The tool is tested from outside. Debian's pytest and SciPy belong to the system's interpreter.
find_program(STARINV_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
add_test(NAME cli COMMAND ${STARINV_TEST_PYTHON} -B -m pytest -q -p no:cacheprovider
                          ${CMAKE_CURRENT_SOURCE_DIR}/cli)
set_tests_properties(cli PROPERTIES TIMEOUT 600 ENVIRONMENT
  "${test_environment};STARINV_TOOL=$<TARGET_FILE:starinv_cli>;STARINV_MPIEXEC=${MPIEXEC_EXECUTABLE}")

add_test(NAME scripts COMMAND ${STARINV_TEST_PYTHON} -B -m pytest -q -p no:cacheprovider
                              ${CMAKE_CURRENT_SOURCE_DIR}/scripts)
set_tests_properties(scripts PROPERTIES TIMEOUT 300)

# The installed tree, with the C API, the Fortran module, the Python package and the examples.
add_test(NAME install COMMAND ${STARINV_TEST_PYTHON} -B -m pytest -q -p no:cacheprovider
                              ${CMAKE_CURRENT_SOURCE_DIR}/install)
set_tests_properties(install PROPERTIES TIMEOUT 600 ENVIRONMENT
  "${test_environment};STARINV_BUILD=${PROJECT_BINARY_DIR};STARINV_MPIEXEC=${MPIEXEC_EXECUTABLE};STARINV_STARPU=${STARPU_MODULE_NAME}")
# For the compile database, from which clang-tidy works.
add_executable(example_shifts EXCLUDE_FROM_ALL ../examples/cpp/shifts.cpp)
target_link_libraries(example_shifts PRIVATE starinv::starinv)
add_executable(released_api EXCLUDE_FROM_ALL released/api.cpp)
target_link_libraries(released_api PRIVATE starinv::starinv)

starinv_test(scheduling 1 3)
add_subdirectory(${PROJECT_SOURCE_DIR}/examples/scheduler_plugin scheduler_plugin)
add_dependencies(test_scheduling newest_first)
set_source_files_properties(scheduling/scheduling_test.cpp
                            PROPERTIES COMPILE_DEFINITIONS PLUGIN="scheduler_plugin/newest_first.so")

if(starinv_has_opencl)
  starinv_test(devices 1 2)
  set_property(TEST devices_1 devices_2 APPEND
               PROPERTY ENVIRONMENT POCL_CACHE_DIR=${PROJECT_BINARY_DIR}/pocl_cache)
endif()

# StarPU belongs to the whole process, so each of these tests gets its own.
starinv_test(host)
function(starinv_host_test name ranks)
  add_test(NAME host_${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                     $<TARGET_FILE:test_host> --gtest_filter=*.${name})
  set_tests_properties(host_${name} PROPERTIES TIMEOUT 300 FAIL_REGULAR_EXPRESSION "Running 0 tests"
                       ENVIRONMENT "${test_environment};STARPU_HOME=${CMAKE_CURRENT_BINARY_DIR}")
endfunction()
starinv_host_test(StartedStarpuFirst 2)
starinv_host_test(SetsStarpuSched 1)
starinv_host_test(StartsStarpuLater 2)
starinv_host_test(LeavesTheCoresIdleBetweenCalls 2)
starinv_host_test(LeavesTheCallersBindingAlone 1)
starinv_host_test(AlternatesBetweenSubcommunicators 4)

# What scripts/test-sanitized builds and runs. The others need a limited address space, another
# program, or more time than CI has.
set(sanitized base_3 sparse_3 io_1 analysis_1 layout_1 extract_4 factor_1 invert_2 soak_4
              codelets_1 kernels_1 engines_1 scheduling_3 runtime_2 density_1)
set_tests_properties(${sanitized} PROPERTIES LABELS sanitized)
if(STARINV_SANITIZE)
  set_tests_properties(${sanitized} PROPERTIES TIMEOUT 900)
endif()
list(TRANSFORM sanitized REPLACE "(.*)_[0-9]+" "test_\\1")
add_custom_target(sanitized_tests DEPENDS ${sanitized})

if(TARGET starinv_simgrid)
  starinv_test(simulate 1 4 6)
  add_dependencies(test_simulate starinv_simgrid)
  # The module is looked for beside the library's code.
  set_target_properties(test_simulate PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
