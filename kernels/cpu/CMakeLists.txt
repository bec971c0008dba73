find_package(hwy REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

cuspde_part(cuspde_cpu SOURCES cpu_device.cpp interpreter.cpp network.cpp partner.cpp statistics.cpp strips.cpp
  USES hwy::hwy)
target_include_directories(cuspde_cpu SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
# On x86 this leaves AVX-512, AVX2 and plain code.
target_compile_definitions(cuspde_cpu PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4)")
target_compile_options(cuspde_cpu PRIVATE -fno-math-errno)
