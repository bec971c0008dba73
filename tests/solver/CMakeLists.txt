cuspde_test(scheme_test
            SOURCES dynamics_test.cpp fit_test.cpp lowering_test.cpp march_test.cpp probe_test.cpp scheme_test.cpp
            USES cuspde_solver cuspde_cpu)
cuspde_test(solver_test SOURCES accuracy_test.cpp convergence_test.cpp diagnosis_test.cpp invariance_test.cpp
            USES cuspde_library)
target_compile_definitions(solver_test PRIVATE EQUATIONS="${PROJECT_SOURCE_DIR}/bench/equations/")
set_target_properties(scheme_test solver_test PROPERTIES UNITY_BUILD ON)
