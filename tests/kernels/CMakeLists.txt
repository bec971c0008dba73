# Registers a program's tests once more, for a device that device_test.hpp knows by that name.
function(cuspde_test_on target device label)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST TEST_PREFIX ${device}/
    PROPERTIES LABELS ${label} ENVIRONMENT CUSPDE_TEST_DEVICE=${device})
endfunction()

# Compiled once, and run on every device.
add_library(kernel_test_objects OBJECT
  device_test.cpp network_test.cpp random_test.cpp tape_test.cpp training_test.cpp)
target_link_libraries(kernel_test_objects PUBLIC cuspde_cpu cuspde_gpu cuspde_reference GTest::gtest_main)
target_compile_options(kernel_test_objects PRIVATE -O0)
target_precompile_headers(kernel_test_objects PRIVATE <gtest/gtest.h>)

add_executable(kernel_tests)
target_link_libraries(kernel_tests PRIVATE kernel_test_objects)
foreach(device cpu avx2 baseline)
  cuspde_test_on(kernel_tests ${device} cpu)
endforeach()
cuspde_test_on(kernel_tests gpu gpu)

if(TARGET cuspde_cuda)
  add_dependencies(kernel_tests cuspde_cuda)
  add_executable(simulated_kernel_tests)
  target_link_libraries(simulated_kernel_tests PRIVATE kernel_test_objects cuspde_simulator)
  cuspde_test_on(simulated_kernel_tests simulator simulator)
  cuspde_test_on(simulated_kernel_tests simulator-descending simulator)
endif()
