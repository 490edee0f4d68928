# It calls the public API of the shared library, and has its own copy of the collectives.
file(GLOB files CONFIGURE_DEPENDS *.cpp)
add_library(starinv_pexsi_objects OBJECT ${files})
starinv_join(starinv_pexsi_objects)
target_include_directories(starinv_pexsi_objects PRIVATE .. ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(starinv_pexsi_objects PRIVATE MPI::MPI_CXX fmt::fmt)
target_compile_options(starinv_pexsi_objects PRIVATE -O1)

add_library(starinv_pexsi SHARED $<TARGET_OBJECTS:starinv_pexsi_objects>
            "$<FILTER:$<TARGET_OBJECTS:starinv_objects>,INCLUDE,/src/base/(comm|memory|address_space|bundle)[.]>")
add_library(starinv::pexsi ALIAS starinv_pexsi)
target_include_directories(starinv_pexsi
                           INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include/starinv/pexsi>)
target_link_libraries(starinv_pexsi PUBLIC starinv PRIVATE starinv_dependencies)
target_link_options(starinv_pexsi PRIVATE LINKER:--no-undefined,--as-needed
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
get_target_property(soversion starinv SOVERSION)
set_target_properties(starinv_pexsi PROPERTIES OUTPUT_NAME starinv-pexsi EXPORT_NAME pexsi
                      VERSION ${PROJECT_VERSION} SOVERSION ${soversion}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      INSTALL_RPATH $ORIGIN INSTALL_RPATH_USE_LINK_PATH ON)

# PEXSI's callers expect a compiled module on their include path.
find_program(STARINV_FORTRAN NAMES ${CMAKE_Fortran_COMPILER} $ENV{FC} gfortran
             DOC "The compiler of the module f_ppexsi_interface")
if(STARINV_FORTRAN)
  set(source ${PROJECT_SOURCE_DIR}/include/starinv/pexsi/f_ppexsi_interface.f90)
  add_custom_command(OUTPUT f_ppexsi_interface.o COMMAND ${STARINV_FORTRAN} -c ${source}
                     BYPRODUCTS f_ppexsi_interface.mod DEPENDS ${source})
  add_custom_target(starinv_pexsi_module ALL DEPENDS f_ppexsi_interface.o)
endif()
