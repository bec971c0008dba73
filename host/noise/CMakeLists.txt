find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

cuspde_part(cuspde_noise SOURCES bridge.cpp coverage.cpp file.cpp path.cpp record.cpp resemblance.cpp
  USES cuspde_text)
set_target_properties(cuspde_noise PROPERTIES UNITY_BUILD ON)
target_include_directories(cuspde_noise SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
