cuspde_test(tape_test SOURCES lowering_test.cpp routine_test.cpp USES cuspde_cpu cuspde_tape)
set_target_properties(tape_test PROPERTIES UNITY_BUILD ON)
