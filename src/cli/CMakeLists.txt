find_package(CLI11 REQUIRED)

file(GLOB files CONFIGURE_DEPENDS *.cpp)
add_executable(starinv_cli ${files})
starinv_join(starinv_cli)
target_include_directories(starinv_cli PRIVATE ..)
target_link_libraries(starinv_cli PRIVATE starinv::starinv CLI11::CLI11 fmt::fmt Threads::Threads
                      ${CMAKE_DL_LIBS})
set_target_properties(starinv_cli PROPERTIES OUTPUT_NAME starinv
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The time goes into the library, so optimising the tool mostly slows the build. Only these two
# files loop over entries.
target_compile_options(starinv_cli PRIVATE -O0)
set_source_files_properties(inputs.cpp invert.cpp PROPERTIES COMPILE_OPTIONS -O1)
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_DEFINITIONS
                            STARINV_VERSION="${PROJECT_VERSION}")
