# The installed tree, which can be moved, and the Debian package.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/starinv)

set_target_properties(starinv PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(STARINV_STARPU STREQUAL own)
  install(DIRECTORY ${starpu_prefix} DESTINATION ${CMAKE_INSTALL_LIBDIR})
  set_target_properties(starinv PROPERTIES INSTALL_RPATH $ORIGIN/starinv-starpu BUILD_WITH_INSTALL_RPATH ON)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${starpu_prefix})
endif()
install(TARGETS starinv EXPORT starinv INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS starinv_pexsi EXPORT starinv
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/starinv/pexsi)
if(TARGET starinv_pexsi_module)
  install(FILES ${PROJECT_BINARY_DIR}/src/pexsi/f_ppexsi_interface.mod
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/starinv)
endif()
install(DIRECTORY include/starinv TYPE INCLUDE)
install(FILES LICENSE TYPE DOC RENAME copyright)

# The library looks for the module beside itself.
if(TARGET starinv_simgrid)
  install(TARGETS starinv_simgrid DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()

if(STARINV_TOOL)
  file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(starinv_cli PROPERTIES INSTALL_RPATH $ORIGIN/${to_library}
                                               INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS starinv_cli)
  install(FILES docs/starinv.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

# All that `cmake --install` needs, without the tests.
add_custom_target(starinv_product)
foreach(target starinv_pexsi starinv_pexsi_module starinv_cli)
  if(TARGET ${target})
    add_dependencies(starinv_product ${target})
  endif()
endforeach()

install(EXPORT starinv NAMESPACE starinv:: FILE starinv-targets.cmake DESTINATION ${package_dir})
configure_package_config_file(cmake/starinv-config.cmake.in package/starinv-config.cmake
                              INSTALL_DESTINATION ${package_dir} PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(package/starinv-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/starinv-config.cmake
              ${PROJECT_BINARY_DIR}/package/starinv-config-version.cmake cmake/Fortran.cmake
        DESTINATION ${package_dir})

# MPI's own pkg-config name differs from one MPI to the next, so its flags are written out.
file(RELATIVE_PATH to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(TRANSFORM MPI_CXX_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_includes)
list(JOIN mpi_includes " " mpi_includes)
list(JOIN MPI_CXX_LIBRARIES " " mpi_libraries)
foreach(name starinv starinv-pexsi)
  configure_file(cmake/${name}.pc.in package/${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/package/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

include(${CMAKE_CURRENT_LIST_DIR}/PexsiNames.cmake)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The StarInv developers")
  set(CPACK_PACKAGE_DESCRIPTION
      "Computes selected entries of the inverse of a sparse matrix, and density matrices.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  # What dpkg-shlibdeps cannot see: the headers include mpi.h, and matio and CLBlast are
  # loaded on demand. Debian names a library's package after its major version.
  string(REGEX REPLACE "^.*/(.*)\\.so\\.?" "\\1" loaded ${matio_RUNTIME})
  string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS libopenmpi-dev openmpi-bin ${loaded})
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS libclblast1)
  include(CPack)
endif()
