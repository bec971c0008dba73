include(CheckLanguage)
if(NOT DEFINED CUSPDE_CUDA OR CUSPDE_CUDA)
  check_language(CUDA)
endif()
set(have_nvcc OFF)
if(CMAKE_CUDA_COMPILER)
  set(have_nvcc ON)
endif()
option(CUSPDE_CUDA "Build the CUDA back end" ${have_nvcc})
if(NOT CUSPDE_CUDA)
  message(STATUS "cuspde: building without the CUDA back end")
  return()
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  # The PTX of sm_75 serves every GPU that has no code of its own here.
  set(CMAKE_CUDA_ARCHITECTURES 75 80-real 90-real 100-real 120-real CACHE STRING "GPU architectures")
endif()
enable_language(CUDA)
find_package(CUDAToolkit 13.0 REQUIRED)
if(CMAKE_VERSION VERSION_LESS 3.25.2)
  # Which does not yet know that nvcc has C++20.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
endif()

add_library(cuspde_cuda MODULE
  backend.cpp check.cpp cuda_device.cpp owners.cpp passes.cpp product.cpp program.cpp steps.cpp
  layer_kernels.cu schedule_kernels.cu statistics.cu tape_kernels.cu)
target_link_libraries(cuspde_cuda PRIVATE cuspde_settings CUDA::cudart_static CUDA::cublas)
# A register spill is an error. Warning 554 is about View's conversion to const, whose constraint it ignores.
target_compile_options(cuspde_cuda PRIVATE
  "$<$<COMPILE_LANGUAGE:CUDA>:-Werror=cross-execution-space-call;-Xptxas=-warn-spills,-Werror;-diag-suppress=554>"
  "$<$<AND:$<COMPILE_LANGUAGE:CUDA>,$<BOOL:${CUSPDE_WERROR}>>:-Werror=all-warnings>")
target_link_options(cuspde_cuda PRIVATE LINKER:--exclude-libs,ALL)
# Its interface is private to one version of the library, so the version is part of its name.
set_target_properties(cuspde_cuda PROPERTIES
  OUTPUT_NAME cuspde_cuda-${PROJECT_VERSION}
  CUDA_STANDARD 20
  UNITY_BUILD ON
  CUDA_VISIBILITY_PRESET hidden
  INSTALL_RPATH_USE_LINK_PATH ON)

include(GNUInstallDirs)
install(TARGETS cuspde_cuda LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
