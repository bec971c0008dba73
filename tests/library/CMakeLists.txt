cuspde_test(library_test
            SOURCES evaluation_test.cpp messages_test.cpp refinement_test.cpp replica_queue_test.cpp
                    resources_test.cpp solution_test.cpp solve_test.cpp
            USES cuspde_library)
set_target_properties(library_test PROPERTIES UNITY_BUILD ON)
target_compile_definitions(library_test PRIVATE CUSPDE_SOURCES="${PROJECT_SOURCE_DIR}")
