find_package(Iconv REQUIRED)

cuspde_part(cuspde_text
  SOURCES characters.cpp decoding.cpp dialect.cpp header.cpp npy.cpp number.cpp points.cpp series.cpp
          spelling.cpp table.cpp
  USES Iconv::Iconv)
set_target_properties(cuspde_text PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# It and number.cpp each have their own `npos`.
set_source_files_properties(dialect.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
