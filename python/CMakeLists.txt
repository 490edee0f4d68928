find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS core.cpp)
target_link_libraries(_core PRIVATE starinv::starinv)
target_compile_definitions(_core PRIVATE STARINV_VERSION="${PROJECT_VERSION}")
set_target_properties(_core PROPERTIES INSTALL_RPATH $ORIGIN INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS _core DESTINATION starinv COMPONENT python EXCLUDE_FROM_ALL)

# A wheel holds no symbolic links, so the library goes in under the name that the loader asks for.
if(NOT STARINV_USE_INSTALLED)
  install(PROGRAMS $<TARGET_FILE:starinv> RENAME $<TARGET_SONAME_FILE_NAME:starinv>
          DESTINATION starinv COMPONENT python EXCLUDE_FROM_ALL)
  if(STARINV_STARPU STREQUAL own)
    set(beside DESTINATION starinv/starinv-starpu COMPONENT python EXCLUDE_FROM_ALL)
    file(GLOB links ${starpu_prefix}/*.so.?)
    foreach(link IN LISTS links)
      file(REAL_PATH ${link} library)
      cmake_path(GET link FILENAME name)
      install(PROGRAMS ${library} RENAME ${name} ${beside})
    endforeach()
    install(FILES ${starpu_prefix}/COPYING.LGPL ${starpu_prefix}/Patches.cmake ${beside})
  endif()
endif()
