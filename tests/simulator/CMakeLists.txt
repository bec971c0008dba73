find_package(Boost REQUIRED COMPONENTS context)
find_package(CUDAToolkit REQUIRED)

# The CUDA back end's own sources, compiled as C++, over a simulated runtime.
get_target_property(backend_sources cuspde_cuda SOURCES)
list(TRANSFORM backend_sources PREPEND ${PROJECT_SOURCE_DIR}/kernels/cuda/)
set_source_files_properties(${backend_sources} PROPERTIES LANGUAGE CXX)

add_library(cuspde_simulator OBJECT ${backend_sources}
  blas.cpp machine.cpp memory.cpp runtime_devices.cpp runtime_streams.cpp threads.cpp)
target_include_directories(cuspde_simulator BEFORE PUBLIC overlay)
target_include_directories(cuspde_simulator SYSTEM PUBLIC
  ${CUDAToolkit_INCLUDE_DIRS} ${CUDAToolkit_INCLUDE_DIRS}/cccl)
target_compile_definitions(cuspde_simulator PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_compile_options(cuspde_simulator PRIVATE -O2 ${CUSPDE_SIMULATOR_FLAGS})
target_link_libraries(cuspde_simulator PUBLIC cuspde_settings Boost::context)
# libcuspde takes a back end that the program exports in preference to its own.
target_link_options(cuspde_simulator INTERFACE
  LINKER:--export-dynamic-symbol=cuspde_cuda_backend ${CUSPDE_SIMULATOR_FLAGS})
