add_library(cuspde_reference STATIC device.cpp networks.cpp tape.cpp tensor.cpp)
target_link_libraries(cuspde_reference PUBLIC cuspde_settings)
target_compile_options(cuspde_reference PRIVATE -O1)
set_target_properties(cuspde_reference PROPERTIES UNITY_BUILD ON)
