find_program(STARINV_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
add_test(NAME perf COMMAND ${STARINV_TEST_PYTHON} -B -m pytest -q -p no:cacheprovider
                           ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(perf PROPERTIES TIMEOUT 600 ENVIRONMENT
                     "${test_environment};STARINV_BUILD=${PROJECT_BINARY_DIR}")
