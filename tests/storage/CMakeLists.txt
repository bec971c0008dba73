cuspde_test(storage_test SOURCES journal_test.cpp kept_files_test.cpp records_test.cpp solution_file_test.cpp
            USES cuspde_library)
set_target_properties(storage_test PROPERTIES UNITY_BUILD ON)
target_compile_definitions(storage_test PRIVATE CUSPDE_KEPT_FILES="${CMAKE_CURRENT_SOURCE_DIR}")
