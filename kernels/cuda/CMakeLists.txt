include(${PROJECT_SOURCE_DIR}/cmake/CudaToolkit.cmake)
if(NOT cuspde_has_cuda)
  return()
endif()

add_library(cuspde_cuda MODULE
  backend.cpp check.cpp cuda_device.cpp owners.cpp passes.cpp product.cpp program.cpp steps.cpp
  compiled_program.cpp disk_cache.cpp host_threads.cpp modules.cpp nvrtc.cpp phases.cpp source.cpp
  layer_kernels.cu schedule_kernels.cu statistics.cu tape_kernels.cu)
target_link_libraries(cuspde_cuda PRIVATE cuspde_settings CUDA::cudart_static CUDA::cublas ${CMAKE_DL_LIBS})
# Warning 554 is about View's conversion to const, whose constraint it ignores. A register spill costs only
# speed, and depends on the toolkit, so it is an error only in the strict build.
target_compile_options(cuspde_cuda PRIVATE
  "$<$<COMPILE_LANGUAGE:CUDA>:-Werror=cross-execution-space-call;-diag-suppress=554;-Wno-deprecated-gpu-targets>"
  "$<$<AND:$<COMPILE_LANGUAGE:CUDA>,$<BOOL:${CUSPDE_WERROR}>>:-Werror=all-warnings;-Xptxas=-warn-spills,-Werror>")
target_link_options(cuspde_cuda PRIVATE LINKER:--exclude-libs,ALL)
# Its interface is private to one version of the library, so the version is part of its name.
set_target_properties(cuspde_cuda PROPERTIES
  OUTPUT_NAME cuspde_cuda-${PROJECT_VERSION}
  CUDA_STANDARD 20
  CUSPDE_CUDA_MAJOR ${CUDAToolkit_VERSION_MAJOR}
  UNITY_BUILD ON
  UNITY_BUILD_BATCH_SIZE 0
  CUDA_VISIBILITY_PRESET hidden
  INSTALL_RPATH_USE_LINK_PATH ON)

include(GNUInstallDirs)
install(TARGETS cuspde_cuda LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
