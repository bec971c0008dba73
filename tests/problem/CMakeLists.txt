cuspde_test(problem_test SOURCES message_test.cpp problem_test.cpp wider_test.cpp USES cuspde_problem)
set_target_properties(problem_test PROPERTIES UNITY_BUILD ON)
