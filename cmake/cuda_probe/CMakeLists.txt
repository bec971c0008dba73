# Configures and builds only with a toolkit that can build the CUDA back end. CudaToolkit.cmake runs it apart,
# since CMake cannot recover from a language that fails. `verdict.cmake` gets the cause, if known.
cmake_minimum_required(VERSION 3.25)
project(cuda_probe LANGUAGES CXX)

function(give_up cause)
  file(WRITE ${PROJECT_BINARY_DIR}/verdict.cmake "set(cuda_fault [=[${cause}]=])")
  message(FATAL_ERROR "${cause}")
endfunction()

execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --version OUTPUT_VARIABLE banner)
if(NOT banner MATCHES "release ([0-9]+\\.[0-9]+)")
  give_up("it does not report a CUDA release")
elseif(CMAKE_MATCH_1 VERSION_LESS 12.0)
  give_up("it is CUDA ${CMAKE_MATCH_1}, and 12.0 or later is needed")
endif()

enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)
if(NOT TARGET CUDA::cublas)
  give_up("its toolkit has no cuBLAS")
endif()

add_library(probe MODULE probe.cu)
target_compile_options(probe PRIVATE -std=c++20)
target_link_libraries(probe PRIVATE CUDA::cudart_static CUDA::cublas)
