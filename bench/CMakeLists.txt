find_package(hwy REQUIRED)

# The CPU back end is checked against the tests' reference, whether or not they are built.
add_subdirectory(${PROJECT_SOURCE_DIR}/tests/reference reference)

# The whole program, main included: the tests link it to the simulator too.
add_library(cuspde_bench_objects OBJECT
  fma_peak.cpp iteration.cpp kernels.cpp main.cpp report.cpp settings.cpp testbed.cpp)
target_link_libraries(cuspde_bench_objects PUBLIC cuspde_cpu cuspde_gpu cuspde_reference cuspde_solver hwy::hwy)
target_compile_definitions(cuspde_bench_objects PRIVATE CUSPDE_VERSION="${PROJECT_VERSION}")
# What is timed is compiled elsewhere, but for the peak.
target_compile_options(cuspde_bench_objects PRIVATE -O0)
set_target_properties(cuspde_bench_objects PROPERTIES UNITY_BUILD ON)
set_source_files_properties(fma_peak.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(cuspde-bench)
target_link_libraries(cuspde-bench PRIVATE cuspde_bench_objects)
if(TARGET cuspde_cuda)
  add_dependencies(cuspde-bench cuspde_cuda)
endif()
