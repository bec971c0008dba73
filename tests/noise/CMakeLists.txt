cuspde_test(noise_test SOURCES path_test.cpp USES cuspde_noise)
