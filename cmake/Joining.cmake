# Much of a file's compile time goes into headers and templates that its neighbours share, so the
# sources of a folder are compiled as one text. Their private names must therefore differ.
function(starinv_join target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${STARINV_JOIN} UNITY_BUILD_MODE GROUP)
  # GCC takes the joined files for headers.
  if(STARINV_JOIN AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_compile_options(${target} PRIVATE -Wno-subobject-linkage)
  endif()
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "[.]cpp$")
  # src/pexsi takes single objects of src/base. The others would make their texts the longest.
  list(FILTER sources EXCLUDE REGEX "/src/base/|/src/kernels/subtree_(factor|invert)[.]")
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    # SuperLU_DIST's headers define macros with common names.
    if(source MATCHES "/superlu[^/]*$")
      set(group superlu)
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
