# The versions of the products. The library chooses among them when it runs.
function(starinv_kernel name)
  set_source_files_properties(src/kernels/product/${name}.cpp PROPERTIES
    COMPILE_OPTIONS "-ffp-contract=fast;-Wno-psabi;${ARGN}" SKIP_PRECOMPILE_HEADERS ON)
endfunction()

starinv_kernel(portable)
starinv_kernel(neon)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  starinv_kernel(avx2 -mavx2 -mfma)
  starinv_kernel(avx512 -mavx512f -mfma)
else()
  starinv_kernel(avx2)
  starinv_kernel(avx512)
endif()
