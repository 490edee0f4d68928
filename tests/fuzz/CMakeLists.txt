# Builds the readers again, instrumented and without the rest of the library.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES Clang)
  message(FATAL_ERROR "STARINV_FUZZ needs libFuzzer: configure with CMAKE_CXX_COMPILER=clang++")
endif()

set(root ${PROJECT_SOURCE_DIR})
file(GLOB readers CONFIGURE_DEPENDS ${root}/src/base/*.cpp ${root}/src/io/*.cpp
     ${root}/src/sparse/*.cpp)
list(FILTER readers EXCLUDE REGEX "/(write|output_file|matrix)\\.cpp$")
add_executable(fuzz_read read_fuzzer.cpp ${readers})
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(fuzz_read PRIVATE -O1 ${sanitizers})
target_link_options(fuzz_read PRIVATE ${sanitizers})
target_compile_definitions(fuzz_read PRIVATE FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION _GLIBCXX_ASSERTIONS)
target_include_directories(fuzz_read PRIVATE ${root}/include ${root}/src ..)
target_link_libraries(fuzz_read PRIVATE MPI::MPI_CXX Threads::Threads fmt::fmt ZLIB::ZLIB
                      starinv::archive starinv::matio ${CMAKE_DL_LIBS})
target_compile_definitions(fuzz_read PRIVATE STARINV_MATIO="${matio_RUNTIME}")
