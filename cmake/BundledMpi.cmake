# Sets mpi_components and mpi_messages to what Open MPI 4 needs for one process. None of them opens a
# connection. As a script, it copies them to FOLDER.
execute_process(COMMAND ompi_info --parsable --version OUTPUT_VARIABLE info)
if(NOT info MATCHES "Open MPI v4\\.")
  message(FATAL_ERROR "The stand-alone wheel and the node report's archive need Open MPI 4, as in Debian 12.")
endif()
execute_process(COMMAND ompi_info --parsable --path all OUTPUT_VARIABLE info)
string(REGEX MATCH "path:pkglibdir:([^\n]*)" _ "${info}")
foreach(component allocator_basic allocator_bucket bml_r2 btl_self coll_basic coll_libnbc coll_self
                  errmgr_default_app ess_singleton pmix_isolated pml_ob1 reachable_weighted
                  schizo_orte shmem_mmap state_app)
  list(APPEND mpi_components ${CMAKE_MATCH_1}/mca_${component}.so)
endforeach()
string(REGEX MATCH "path:pkgdatadir:([^\n]*)" _ "${info}")
file(GLOB mpi_messages ${CMAKE_MATCH_1}/help-*.txt)

if(CMAKE_SCRIPT_MODE_FILE)
  file(COPY ${mpi_components} ${mpi_messages} DESTINATION ${FOLDER} FILE_PERMISSIONS OWNER_READ
       OWNER_WRITE OWNER_EXECUTE GROUP_READ WORLD_READ)
endif()
