cuspde_test(text_test SOURCES npy_test.cpp reading_test.cpp table_test.cpp USES cuspde_text)
set_target_properties(text_test PROPERTIES UNITY_BUILD ON)
