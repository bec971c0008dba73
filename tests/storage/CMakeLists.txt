cuspde_test(storage_test SOURCES journal_test.cpp solution_file_test.cpp USES cuspde_library)
set_target_properties(storage_test PROPERTIES UNITY_BUILD ON)
target_compile_definitions(storage_test PRIVATE CUSPDE_VERSION_1_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/version-1")
