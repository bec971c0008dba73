find_package(Boost REQUIRED COMPONENTS context)
find_package(CUDAToolkit REQUIRED)

get_target_property(backend_sources cuspde_cuda SOURCES)
list(TRANSFORM backend_sources PREPEND ${PROJECT_SOURCE_DIR}/kernels/cuda/)
set_source_files_properties(${backend_sources} PROPERTIES LANGUAGE CXX)

# The CUDA back end's own sources, compiled as C++, over a simulated runtime.
function(add_simulator name)
  add_library(${name} OBJECT ${backend_sources}
    blas.cpp driver_modules.cpp generated.cpp machine.cpp memory.cpp runtime_devices.cpp runtime_streams.cpp threads.cpp)
  target_include_directories(${name} BEFORE PUBLIC overlay)
  target_include_directories(${name} SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS} ${CUDAToolkit_INCLUDE_DIRS}/cccl)
  target_compile_definitions(${name} PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP
    CUSPDE_HOST_COMPILER="${CMAKE_CXX_COMPILER}")
  target_link_libraries(${name} PUBLIC cuspde_settings Boost::context ${CMAKE_DL_LIBS})
  # libcuspde takes a back end that the program exports in preference to its own.
  foreach(symbol IN ITEMS cuspde_cuda_backend cuCtxGetCurrent cuLaunchKernel cuModuleGetFunction cuModuleLoadData
                          cuModuleUnload)
    target_link_options(${name} INTERFACE LINKER:--export-dynamic-symbol=${symbol})
  endforeach()
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 14)
endfunction()

add_library(mock_nvrtc MODULE mock_nvrtc.cpp)
target_link_libraries(mock_nvrtc PRIVATE cuspde_settings)
target_compile_options(mock_nvrtc PRIVATE -O0)
set_target_properties(mock_nvrtc PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_simulator(cuspde_simulator)
target_compile_options(cuspde_simulator PRIVATE -O2)

# For .ci/simulator.
add_simulator(cuspde_checked_simulator)
set(checks -fsanitize=address,undefined -fno-sanitize-recover=all --coverage)
target_compile_options(cuspde_checked_simulator PRIVATE -O1 -g1 ${checks})
target_link_options(cuspde_checked_simulator INTERFACE ${checks})
set_target_properties(cuspde_checked_simulator PROPERTIES EXCLUDE_FROM_ALL ON EXPORT_COMPILE_COMMANDS OFF)
