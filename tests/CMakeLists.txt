find_package(GTest REQUIRED)

# Tests spend their time in the library and in LAPACK, so optimising them only slows the build.
add_compile_options(-O0)
# Programs and libraries must have the same flags to share a precompiled header.
set(CMAKE_POSITION_INDEPENDENT_CODE OFF)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support} $<TARGET_OBJECTS:starinv_objects>)
starinv_join(test_support)
target_include_directories(test_support PUBLIC . $<TARGET_PROPERTY:starinv_objects,INCLUDE_DIRECTORIES>)
target_link_libraries(test_support PUBLIC starinv_dependencies GTest::gtest)
target_precompile_headers(test_support PRIVATE ${common_headers} <random> <gtest/gtest.h>)

# More ranks than cores, and unbound: in the words of Open MPI 4, and of 5's launcher.
set(test_environment
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 STARINV_SHARED=${PROJECT_SOURCE_DIR}/../shared)

# The C++ tests stay on one node, so Open MPI need not look for networks, nor poll them.
set(on_one_node OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader)

# Builds one program from a folder, and runs it on each of the rank counts that follow.
function(starinv_test folder)
  file(GLOB files CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test_${folder} ${files})
  starinv_join(test_${folder})
  target_link_libraries(test_${folder} PRIVATE test_support)
  target_precompile_headers(test_${folder} REUSE_FROM test_support)
  foreach(ranks IN LISTS ARGN)
    add_test(NAME ${folder}_${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                     $<TARGET_FILE:test_${folder}>)
    set_tests_properties(${folder}_${ranks} PROPERTIES TIMEOUT 300
                         ENVIRONMENT "${test_environment};${on_one_node}")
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
starinv_test(questions 1 2 6)
starinv_test(pexsi 1 2 4)
target_sources(test_pexsi PRIVATE $<TARGET_OBJECTS:starinv_pexsi_objects>)
starinv_test(faults 1 3)
starinv_test(soak 1 2 4)

# The tool is tested from outside. Debian's pytest and SciPy belong to the system's interpreter.
find_program(STARINV_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
add_test(NAME cli COMMAND ${STARINV_TEST_PYTHON} -B -m pytest -q -p no:cacheprovider
                          ${CMAKE_CURRENT_SOURCE_DIR}/cli)
set_tests_properties(cli PROPERTIES TIMEOUT 1800 COST 100 ENVIRONMENT
  "${test_environment};STARINV_TOOL=$<TARGET_FILE:starinv_cli>;STARINV_MPIEXEC=${MPIEXEC_EXECUTABLE};STARINV_STARPU=${STARINV_STARPU};STARINV_STARPU_WORKERS=${starpu_workers}")

add_test(NAME scripts COMMAND ${STARINV_TEST_PYTHON} -B -m pytest -q -p no:cacheprovider
                              ${CMAKE_CURRENT_SOURCE_DIR}/scripts)
set_tests_properties(scripts PROPERTIES TIMEOUT 300)

# The installed tree, with the C API, the Fortran module, the Python package and the examples.
add_test(NAME install COMMAND ${STARINV_TEST_PYTHON} -B -m pytest -q -p no:cacheprovider
                              ${CMAKE_CURRENT_SOURCE_DIR}/install)
set_tests_properties(install PROPERTIES TIMEOUT 1800 COST 100 ENVIRONMENT
  "${test_environment};STARINV_BUILD=${PROJECT_BINARY_DIR};STARINV_MPIEXEC=${MPIEXEC_EXECUTABLE};STARINV_STARPU=${STARINV_STARPU}")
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
# For tests/cli/test_plugins.py.
foreach(kind portable native)
  add_library(${kind}_plugin MODULE scheduling/plugins/${kind}.cpp)
  set_target_properties(${kind}_plugin PROPERTIES PREFIX "")
endforeach()
target_include_directories(portable_plugin PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(native_plugin PRIVATE starinv::StarPU)

# StarPU belongs to the whole process, so some tests get their own. Variables may follow.
function(starinv_lone_test folder name ranks)
  add_test(NAME ${folder}_${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                          $<TARGET_FILE:test_${folder}> --gtest_filter=*.${name})
  set_tests_properties(${folder}_${name} PROPERTIES TIMEOUT 300 FAIL_REGULAR_EXPRESSION "Running 0 tests"
                       ENVIRONMENT "${test_environment};STARPU_HOME=${CMAKE_CURRENT_BINARY_DIR};${ARGN}")
endfunction()

# On a GPU if there is one. The programs look for the plug-in beside themselves.
set(pocl_cache POCL_CACHE_DIR=${PROJECT_BINARY_DIR}/pocl_cache)
add_library(devices_first MODULE devices/plugins/devices_first.cpp)
set_target_properties(devices_first PROPERTIES PREFIX "")
target_include_directories(devices_first PRIVATE ${PROJECT_SOURCE_DIR}/include)
starinv_test(devices 1 2)
add_dependencies(test_devices devices_first)
set_property(TEST devices_1 devices_2 APPEND PROPERTY ENVIRONMENT ${pocl_cache})
set_tests_properties(devices_1 devices_2 PROPERTIES TIMEOUT 600)

if(starinv_has_opencl)
  starinv_test(opencl 1 2)
  add_dependencies(test_opencl devices_first)
  set_property(TEST opencl_1 opencl_2 APPEND PROPERTY ENVIRONMENT ${pocl_cache} GTEST_FILTER=-Alone.*)
  starinv_lone_test(opencl ALostDeviceEndsTheRun 2 ${pocl_cache})
  starinv_lone_test(opencl AFailedTransferEndsTheRun 1 ${pocl_cache})
  starinv_lone_test(opencl ACallWithoutDevicesOpensNone 1 ${pocl_cache})
endif()

if(starinv_has_cuda)
  add_subdirectory(cuda)
endif()

starinv_test(host)
starinv_lone_test(host StartedStarpuFirst 2)
starinv_lone_test(host SetsStarpuSched 1)
starinv_lone_test(host StartsStarpuLater 2)
starinv_lone_test(host LeavesTheCoresIdleBetweenCalls 2)
starinv_lone_test(host LeavesTheCallersBindingAlone 1)
starinv_lone_test(host AlternatesBetweenSubcommunicators 4)
starinv_lone_test(host LeavesRandAndSignalHandlersAlone 1)
starinv_lone_test(host LetsScotchPinNoThread 1)
starinv_lone_test(host UnderOpenmp 1 OMP_NUM_THREADS=3 OMP_PROC_BIND=true STARINV_KERNEL=openblas)

# What scripts/test-sanitized builds and runs. The others need a limited address space, another
# program, or more time than CI has.
set(sanitized base_3 sparse_3 io_1 analysis_1 layout_1 extract_4 factor_1 invert_2 soak_4
              codelets_1 kernels_1 engines_1 scheduling_3 runtime_2 density_1 questions_2)
set_tests_properties(${sanitized} PROPERTIES LABELS sanitized)
if(STARINV_SANITIZE)
  set_tests_properties(${sanitized} PROPERTIES TIMEOUT 900)
endif()
list(TRANSFORM sanitized REPLACE "(.*)_[0-9]+" "test_\\1")
add_custom_target(sanitized_tests DEPENDS ${sanitized})

if(TARGET starinv_simgrid)
  starinv_test(simulate 1 4 6)
  set_property(TEST simulate_4 simulate_6 APPEND
               PROPERTY ENVIRONMENT GTEST_FILTER=*Counts*:*Refuses*:*Commuting*:*Repeats*)
  add_dependencies(test_simulate starinv_simgrid)
  # The module is looked for beside the library's code.
  set_target_properties(test_simulate PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

# Ranks that poll get slow beside another program, and some tests watch the cores. So only the plain
# programs on one rank run side by side, and the Python suites, which mostly keep one core busy.
get_directory_property(alone TESTS)
list(FILTER alone EXCLUDE REGEX "^([a-z]+_1|cli|install|scripts)$")
set_tests_properties(${alone} engines_1 runtime_1 PROPERTIES RUN_SERIAL ON)
