add_test(NAME Bench.Cpu COMMAND python3 -B -m unittest -v test_bench WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(Bench.Cpu PROPERTIES ENVIRONMENT BENCH=$<TARGET_FILE:cuspde-bench>)
