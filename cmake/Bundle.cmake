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

# SuperLU_DIST and PT-Scotch need MPI even in one process. These are the components that Open MPI 4
# takes for that; none of them opens a connection.
execute_process(COMMAND ompi_info --parsable --version OUTPUT_VARIABLE info)
if(NOT info MATCHES "Open MPI v4\\.")
  message(FATAL_ERROR "The stand-alone wheel needs Open MPI 4, as in Debian 12.")
endif()
execute_process(COMMAND ompi_info --parsable --path all OUTPUT_VARIABLE info)
string(REGEX MATCH "path:pkglibdir:([^\n]*)" _ "${info}")
foreach(component allocator_basic allocator_bucket bml_r2 btl_self coll_basic coll_libnbc coll_self
                  errmgr_default_app ess_singleton pmix_isolated pml_ob1 reachable_weighted
                  schizo_orte shmem_mmap state_app)
  install(PROGRAMS ${CMAKE_MATCH_1}/mca_${component}.so DESTINATION ${bundle}/openmpi ${in_wheel})
endforeach()
string(REGEX MATCH "path:pkgdatadir:([^\n]*)" _ "${info}")
file(GLOB messages ${CMAKE_MATCH_1}/help-*.txt)
install(FILES ${messages} DESTINATION ${bundle}/openmpi ${in_wheel})
