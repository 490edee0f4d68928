# The CUDA end, on a stand-in for CUDA's libraries.
add_library(cuda_stand_in SHARED stand_in.cpp)
set_target_properties(cuda_stand_in PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(cuda_stand_in PRIVATE .. ${PROJECT_SOURCE_DIR}/src)
target_include_directories(cuda_stand_in SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(cuda_stand_in PRIVATE starinv::BLAS)

add_executable(test_cuda cuda_test.cpp)
target_link_libraries(test_cuda PRIVATE test_support cuda_stand_in)
set_target_properties(test_cuda PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_dependencies(test_cuda test_devices starinv_cli)

function(starinv_stand_in_test program ranks)
  add_test(NAME stand_in_${program}_${ranks}
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                   env LD_PRELOAD=$<TARGET_FILE:cuda_stand_in> $<TARGET_FILE:test_${program}>)
  set_tests_properties(stand_in_${program}_${ranks} PROPERTIES TIMEOUT 600 LABELS cuda RUN_SERIAL ON
                       FAIL_REGULAR_EXPRESSION SKIPPED ENVIRONMENT "${test_environment};${on_one_node}")
endfunction()
starinv_stand_in_test(devices 1)
starinv_stand_in_test(cuda 1)
starinv_stand_in_test(cuda 3)

function(starinv_test_without_gpu devices expected)
  add_test(NAME no_gpu_${devices} COMMAND starinv_cli invert --devices ${devices}
                                          ${PROJECT_SOURCE_DIR}/examples/laplacian.mtx)
  set_tests_properties(no_gpu_${devices} PROPERTIES LABELS cuda ENVIRONMENT CUDA_VISIBLE_DEVICES=
                       PASS_REGULAR_EXPRESSION ${expected})
endfunction()
starinv_test_without_gpu(cuda "error: no CUDA device was found")
starinv_test_without_gpu(auto "trace +125.30972794")
