# What the stand-alone wheel holds beyond the package: the tool, and the files that are loaded at
# run time, which auditwheel cannot see. It then adds what all of these link.
set(in_wheel COMPONENT python EXCLUDE_FROM_ALL)
set(bundle starinv/starinv_bundle)

set_target_properties(starinv_cli PROPERTIES INSTALL_RPATH $ORIGIN)
install(TARGETS starinv_cli DESTINATION starinv ${in_wheel})
install(PROGRAMS python/command.py RENAME starinv DESTINATION ${SKBUILD_SCRIPTS_DIR} ${in_wheel})

cmake_path(GET matio_RUNTIME FILENAME name)
install(PROGRAMS ${matio_FILE} RENAME ${name} DESTINATION ${bundle} ${in_wheel})

# SuperLU_DIST and PT-Scotch need MPI even in one process.
include(${CMAKE_CURRENT_LIST_DIR}/BundledMpi.cmake)
install(PROGRAMS ${mpi_components} DESTINATION ${bundle}/openmpi ${in_wheel})
install(FILES ${mpi_messages} DESTINATION ${bundle}/openmpi ${in_wheel})
