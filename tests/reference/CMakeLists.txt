cuspde_part(cuspde_reference SOURCES device.cpp networks.cpp tape.cpp tensor.cpp)
target_compile_options(cuspde_reference PRIVATE -O1)
