# A compiled Fortran module serves one compiler only, so starinv::fortran is built from its source
# in the project that uses it, if that has enabled Fortran.
function(starinv_add_fortran_module source)
  if(NOT CMAKE_Fortran_COMPILER_LOADED OR TARGET starinv::fortran)
    return()
  endif()
  set(modules ${CMAKE_CURRENT_BINARY_DIR}/starinv_modules)
  add_library(starinv_fortran STATIC EXCLUDE_FROM_ALL ${source})
  add_library(starinv::fortran ALIAS starinv_fortran)
  set_target_properties(starinv_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${modules}
                                                   POSITION_INDEPENDENT_CODE ON)
  target_include_directories(starinv_fortran PUBLIC ${modules})
  target_link_libraries(starinv_fortran PUBLIC starinv::starinv)
endfunction()
