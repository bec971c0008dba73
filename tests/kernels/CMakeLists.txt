# Registers a program's tests under a label, for a device that device_test.hpp knows by that name.
function(cuspde_test_on target device label)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST TEST_PREFIX ${device}/
    PROPERTIES LABELS ${label} ENVIRONMENT CUSPDE_TEST_DEVICE=${device})
endfunction()

# Compiled once. ../gpu runs the same objects on a GPU and in the simulator.
add_library(kernel_test_objects OBJECT
  device_test.cpp network_test.cpp product_test.cpp random_test.cpp tape_test.cpp training_test.cpp)
target_link_libraries(kernel_test_objects PUBLIC cuspde_cpu cuspde_gpu cuspde_reference GTest::gtest_main)
target_compile_options(kernel_test_objects PRIVATE -O0)
set_target_properties(kernel_test_objects PROPERTIES UNITY_BUILD ON)

add_executable(kernel_tests)
target_link_libraries(kernel_tests PRIVATE kernel_test_objects)
foreach(device cpu avx2 baseline)
  cuspde_test_on(kernel_tests ${device} cpu)
endforeach()

cuspde_test(partner_tests SOURCES partner_test.cpp USES cuspde_cpu)
