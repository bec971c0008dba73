find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

cuspde_part(cuspde_noise SOURCES bridge.cpp coverage.cpp path.cpp USES cuspde_text)
target_include_directories(cuspde_noise SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
