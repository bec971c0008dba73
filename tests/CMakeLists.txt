find_package(GTest REQUIRED)
include(GoogleTest)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

# A GoogleTest program. Test code is compiled without optimisation, which halves its build time.
function(cuspde_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE cuspde_settings ${arg_USES} GTest::gmock GTest::gtest_main)
  target_compile_options(${name} PRIVATE -O0)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST)
endfunction()

foreach(part IN ITEMS text formula problem noise)
  add_subdirectory(${part})
endforeach()
if(CUSPDE_FUZZ)
  add_subdirectory(fuzz)
endif()

add_subdirectory(reference)
add_subdirectory(kernels)
if(TARGET cuspde_cuda)
  add_subdirectory(simulator)
endif()
add_subdirectory(library)
add_subdirectory(storage)
add_subdirectory(cli)
