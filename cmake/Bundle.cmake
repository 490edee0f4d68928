# What the stand-alone wheel holds beyond the package: the tool, and the files that are loaded at
# run time, which auditwheel cannot see. It then adds what all of these link.
set(in_wheel COMPONENT python EXCLUDE_FROM_ALL)
set(bundle starinv/starinv_bundle)

set_target_properties(starinv_cli PROPERTIES INSTALL_RPATH $ORIGIN)
install(TARGETS starinv_cli DESTINATION starinv ${in_wheel})
install(PROGRAMS python/command.py RENAME starinv DESTINATION ${SKBUILD_SCRIPTS_DIR} ${in_wheel})

foreach(link ${archive_RUNTIME} ${matio_RUNTIME})
  file(REAL_PATH ${link} library)
  cmake_path(GET link FILENAME name)
  install(PROGRAMS ${library} RENAME ${name} DESTINATION ${bundle} ${in_wheel})
endforeach()

# SuperLU_DIST and PT-Scotch need MPI even in one process.
include(${CMAKE_CURRENT_LIST_DIR}/BundledMpi.cmake)
install(PROGRAMS ${mpi_components} DESTINATION ${bundle}/openmpi ${in_wheel})
install(FILES ${mpi_messages} DESTINATION ${bundle}/openmpi ${in_wheel})
