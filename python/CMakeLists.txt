find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# From Python 3.12 on, pip's build serves all later versions.
if(SKBUILD_SABI_COMPONENT)
  set(abi STABLE_ABI)
endif()
nanobind_add_module(_core ${abi} NB_SUPPRESS_WARNINGS core.cpp)

# The calls for JAX need only headers of jaxlib, which pip fetches for the build where it exists.
execute_process(COMMAND ${Python_EXECUTABLE} -c "import jaxlib; print(jaxlib.__path__[0], end='')"
                OUTPUT_VARIABLE jaxlib ERROR_QUIET)
if(jaxlib)
  target_sources(_core PRIVATE xla.cpp)
  target_include_directories(_core SYSTEM PRIVATE ${jaxlib}/include)
  target_compile_definitions(_core PRIVATE STARINV_XLA)
endif()
target_link_libraries(_core PRIVATE starinv::starinv)
target_compile_definitions(_core PRIVATE STARINV_VERSION="${PROJECT_VERSION}")
set_target_properties(_core PROPERTIES INSTALL_RPATH $ORIGIN INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS _core DESTINATION starinv COMPONENT python EXCLUDE_FROM_ALL)

if(STARINV_USE_INSTALLED)
  # The link path leaves out a prefix that lies inside the checkout.
  set_property(TARGET _core APPEND PROPERTY INSTALL_RPATH $<TARGET_FILE_DIR:starinv::starinv>)
else()
  # A wheel holds no symbolic links, so the library goes in under the name that the loader asks for.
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
