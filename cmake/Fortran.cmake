# A compiled Fortran module serves one compiler only, so ours are built from their sources in the
# project that uses them, if that has enabled Fortran.
function(starinv_add_fortran_modules folder pexsi_target)
  if(NOT CMAKE_Fortran_COMPILER_LOADED OR TARGET starinv::fortran)
    return()
  endif()
  set(modules ${CMAKE_CURRENT_BINARY_DIR}/starinv_modules)
  add_library(starinv_fortran STATIC EXCLUDE_FROM_ALL ${folder}/starinv.f90
              ${folder}/pexsi/f_ppexsi_interface.f90)
  add_library(starinv::fortran ALIAS starinv_fortran)
  set_target_properties(starinv_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${modules}
                                                   POSITION_INDEPENDENT_CODE ON)
  target_include_directories(starinv_fortran PUBLIC ${modules})
  target_link_libraries(starinv_fortran PUBLIC starinv::starinv)
  target_link_libraries(${pexsi_target} INTERFACE $<BUILD_INTERFACE:starinv_fortran>)
endfunction()
