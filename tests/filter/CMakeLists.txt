cuspde_test(filter_test SOURCES accuracy_test.cpp input_test.cpp online_test.cpp USES cuspde_filter)
set_target_properties(filter_test PROPERTIES UNITY_BUILD ON)
