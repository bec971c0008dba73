cuspde_test(noise_test SOURCES file_test.cpp path_test.cpp USES cuspde_noise)
