cuspde_test(library_test SOURCES replica_queue_test.cpp resources_test.cpp solution_test.cpp solve_test.cpp
            USES cuspde_library)
set_target_properties(library_test PROPERTIES UNITY_BUILD ON)
