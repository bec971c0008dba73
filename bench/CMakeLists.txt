find_package(hwy REQUIRED)

# The CPU back end is checked against the tests' reference, whether or not they are built.
add_subdirectory(${PROJECT_SOURCE_DIR}/tests/reference reference)

# The whole program, main included: the tests link it to the simulator too.
add_library(cuspde_bench_objects OBJECT
  default_recipe.cpp fma_peak.cpp main.cpp operands.cpp paper_recipe.cpp point.cpp report.cpp settings.cpp
  short_solve.cpp testbed.cpp)
target_link_libraries(cuspde_bench_objects PUBLIC cuspde_library cuspde_reference hwy::hwy)
target_compile_definitions(cuspde_bench_objects PRIVATE CUSPDE_VERSION="${PROJECT_VERSION}")
# What is timed is compiled elsewhere, but for the peak.
target_compile_options(cuspde_bench_objects PRIVATE -O0)
set_target_properties(cuspde_bench_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(fma_peak.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(cuspde-bench)
target_link_libraries(cuspde-bench PRIVATE cuspde_bench_objects)
if(TARGET cuspde_cuda)
  add_dependencies(cuspde-bench cuspde_cuda)
endif()
