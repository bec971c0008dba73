find_package(CLI11 2.1 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)

# The whole program, main included, but not what implements the public API: the tests link it to another.
add_library(cuspde_command_line OBJECT
  arguments.cpp commands.cpp console.cpp csv.cpp figures.cpp filter.cpp filter_report.cpp gnuplot.cpp
  json.cpp main.cpp report.cpp table.cpp)
target_link_libraries(cuspde_command_line PUBLIC cuspde_settings PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
# It only reads flags and writes text, so optimisation would only lengthen the build.
target_compile_options(cuspde_command_line PRIVATE -O0)
set_target_properties(cuspde_command_line PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# But a CSV file may have millions of numbers.
set_source_files_properties(csv.cpp report.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O2)
set_source_files_properties(arguments.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(cuspde_program)
target_link_libraries(cuspde_program PRIVATE cuspde_command_line cuspde)
set_target_properties(cuspde_program PROPERTIES OUTPUT_NAME cuspde)

# What a user runs, without the tests and benchmarks.
add_custom_target(cuspde-product DEPENDS cuspde_program)
