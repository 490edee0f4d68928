# The two ends of the device back end. CLBlast is not linked, but loaded when a run asks for it.
set(ends src/runtime/devices)

if(starinv_has_opencl)
  # OpenCL compiles the kernel at run time, from its text.
  file(READ src/kernels/device/move.h move_text)
  file(CONFIGURE OUTPUT generated/move_text.inc CONTENT "R\"move(@move_text@)move\"\n" @ONLY)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS src/kernels/device/move.h)
  target_link_libraries(starinv_dependencies INTERFACE OpenCL::OpenCL)
  target_include_directories(starinv_dependencies INTERFACE ${CLBlast_INCLUDE_DIR})
  set_source_files_properties(${ends}/opencl/backend.cpp ${ends}/opencl/queue.cpp PROPERTIES
    COMPILE_DEFINITIONS STARINV_OPENCL
    INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR}/generated)
endif()

if(starinv_has_cuda)
  if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
    set(CMAKE_CUDA_ARCHITECTURES OFF)
    string(APPEND CMAKE_CUDA_FLAGS " -arch=all-major")
  endif()
  if(NOT CMAKE_CUDA_COMPILER)
    set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
  endif()
  set(CMAKE_CUDA_RUNTIME_LIBRARY Shared)  # StarPU's streams belong to that one.
  enable_language(CUDA)
  add_library(starinv_cuda_kernel STATIC ${ends}/cuda/move.cu)
  set_target_properties(starinv_cuda_kernel PROPERTIES COMPILE_OPTIONS "" CUDA_STANDARD 17)
  target_include_directories(starinv_cuda_kernel PRIVATE src)
  target_link_libraries(starinv_dependencies INTERFACE starinv_cuda_kernel CUDA::cublas CUDA::cudart)
  set_source_files_properties(${ends}/cuda/backend.cpp ${ends}/cuda/queue.cpp PROPERTIES
                              COMPILE_DEFINITIONS STARINV_CUDA)
endif()
