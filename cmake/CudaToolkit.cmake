# Enables CUDA and sets `cuspde_has_cuda`, if there is a toolkit that can build the back end. One that cannot
# gives a CPU build and a note, or an error if CUSPDE_CUDA is ON.
include(${CMAKE_CURRENT_LIST_DIR}/CudaArchitectures.cmake)

set(CUSPDE_CUDA AUTO CACHE STRING "Build the CUDA back end: ON, OFF, or AUTO if there is a usable toolkit")
set(cuspde_has_cuda OFF)
if(NOT CUSPDE_GPUS MATCHES "^(all|none|[0-9]+(;[0-9]+)*)$")
  message(FATAL_ERROR "CUSPDE_GPUS must be all, none or compute capabilities such as 86;90, not ${CUSPDE_GPUS}")
endif()
if(NOT CUSPDE_CUDA OR CUSPDE_GPUS STREQUAL "none")
  message(STATUS "cuspde: building without the CUDA back end")
  return()
endif()

function(cuspde_do_without_cuda cause)
  if(NOT CUSPDE_CUDA STREQUAL "AUTO")
    message(FATAL_ERROR "CUSPDE_CUDA is ON, but ${cause}")
  endif()
  message(NOTICE "cuspde: building for the CPU only, because ${cause}")
endfunction()

# Sets `cuda_fault` to why `nvcc` cannot build cuda_probe/, or to nothing.
function(cuspde_probe_toolkit nvcc)
  set(work ${CMAKE_CURRENT_BINARY_DIR}/probe)
  file(REMOVE_RECURSE ${work})
  set(settings -DCMAKE_CUDA_COMPILER=${nvcc} -DCMAKE_CUDA_ARCHITECTURES=80-virtual)
  foreach(name IN ITEMS CMAKE_CXX_COMPILER CMAKE_CUDA_HOST_COMPILER CMAKE_CUDA_FLAGS CMAKE_MAKE_PROGRAM
                        CMAKE_TOOLCHAIN_FILE CUDAToolkit_ROOT)
    if(${name})
      list(APPEND settings "-D${name}=${${name}}")
    endif()
  endforeach()
  execute_process(
    COMMAND ${CMAKE_COMMAND} -S ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/cuda_probe -B ${work} -G ${CMAKE_GENERATOR}
            ${settings}
    RESULT_VARIABLE status OUTPUT_VARIABLE log ERROR_VARIABLE log)
  if(status EQUAL 0)
    execute_process(COMMAND ${CMAKE_COMMAND} --build ${work}
                    RESULT_VARIABLE status OUTPUT_VARIABLE log ERROR_VARIABLE log)
  endif()
  set(cuda_fault "")
  if(NOT status EQUAL 0)
    file(WRITE ${work}/log "${log}")
    string(REGEX MATCH "(error|fatal) *:[^\n]*" first_error "${log}")
    set(cuda_fault "it fails to build a small program; see ${work}/log\n  ${first_error}")
    include(${work}/verdict.cmake OPTIONAL)
  endif()
  set(cuda_fault "${cuda_fault}" PARENT_SCOPE)
endfunction()

# Where CMake itself would look. CUDACXX may hold flags too.
set(named ${CMAKE_CUDA_COMPILER})
if(NOT named AND DEFINED ENV{CUDACXX})
  separate_arguments(named UNIX_COMMAND "$ENV{CUDACXX}")
endif()
list(APPEND named nvcc)
list(GET named 0 named)
find_program(cuspde_nvcc ${named} PATHS ENV CUDA_PATH PATH_SUFFIXES bin NO_CACHE)
if(NOT cuspde_nvcc)
  cuspde_do_without_cuda("the CUDA compiler, ${named}, was not found")
  return()
endif()

if(NOT CUSPDE_PROBED_NVCC STREQUAL cuspde_nvcc)
  cuspde_probe_toolkit(${cuspde_nvcc})
  if(cuda_fault)
    cuspde_do_without_cuda("${cuspde_nvcc} cannot be used: ${cuda_fault}")
    return()
  endif()
  set(CUSPDE_PROBED_NVCC ${cuspde_nvcc} CACHE INTERNAL "The compiler that has built cuda_probe/")
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  execute_process(COMMAND ${cuspde_nvcc} --list-gpu-code OUTPUT_VARIABLE supported)
  string(REGEX MATCHALL "[0-9]+" supported "${supported}")
  # Not cached, so that it follows CUSPDE_GPUS.
  cuspde_choose_architectures(CMAKE_CUDA_ARCHITECTURES "${CUSPDE_GPUS}" "${supported}")
  if(NOT CMAKE_CUDA_ARCHITECTURES)
    cuspde_do_without_cuda("the GPU, sm_${CUSPDE_GPUS}, is too old: sm_70 needs CUDA 12, and CUDA 13 needs sm_75")
    return()
  endif()
endif()

enable_language(CUDA)
find_package(CUDAToolkit 12.0 REQUIRED)
if(CMAKE_VERSION VERSION_LESS 3.25.2)
  # Which does not yet know that nvcc has C++20.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
endif()
set(cuspde_has_cuda ON)
