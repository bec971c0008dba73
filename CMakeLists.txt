cmake_minimum_required(VERSION 3.25)
project(cuspde VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Deep-learning solver for semilinear stochastic PDEs in high dimensions")

option(CUSPDE_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(CUSPDE_BENCH "Build cuspde-bench" ${PROJECT_IS_TOP_LEVEL})
option(CUSPDE_PYTHON "Build the Python package (needs nanobind)" OFF)
option(CUSPDE_WERROR "Treat compiler warnings as errors" OFF)
option(CUSPDE_FUZZ "Build the libFuzzer targets, and all code with sanitizers (needs Clang)" OFF)
set(CUSPDE_GPUS all CACHE STRING
    "The GPUs to build for: all, none, or compute capabilities such as 86;90. `./dev run` narrows it")

include(cmake/Dependencies.cmake)
include(cmake/Settings.cmake)

add_subdirectory(kernels)
add_subdirectory(host)
include(cmake/Library.cmake)
include(cmake/Install.cmake)
if(CUSPDE_PYTHON)
  add_subdirectory(python)
endif()
if(CUSPDE_BENCH)
  add_subdirectory(bench)
endif()
if(CUSPDE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
