# What a wheel holds beside the Python sources: _core, bin/cuspde, and in lib/ all that they link but the
# C and C++ runtimes.
set(into_wheel COMPONENT python EXCLUDE_FROM_ALL)

# A wheel has no symbolic links, so each library is stored under the name that the loader asks for.
get_target_property(soversion cuspde SOVERSION)
set_target_properties(cuspde PROPERTIES VERSION ${soversion} INSTALL_RPATH $ORIGIN)
set_target_properties(cuspde_program PROPERTIES INSTALL_RPATH $ORIGIN/../lib)
set_target_properties(cuspde_python PROPERTIES INSTALL_RPATH $ORIGIN/lib)
install(TARGETS cuspde LIBRARY DESTINATION cuspde/lib ${into_wheel} NAMELINK_SKIP)
install(TARGETS cuspde_program RUNTIME DESTINATION cuspde/bin ${into_wheel})
install(TARGETS cuspde_python LIBRARY DESTINATION cuspde ${into_wheel})

install(CODE [[
  file(GET_RUNTIME_DEPENDENCIES LIBRARIES $<TARGET_FILE:cuspde> RESOLVED_DEPENDENCIES_VAR libraries
    PRE_EXCLUDE_REGEXES "^ld-" "^lib(c|m|dl|rt|pthread|gcc_s|atomic|stdc\\+\\+)\\.so")
  foreach(library IN LISTS libraries)
    get_filename_component(name ${library} NAME)
    get_filename_component(file ${library} REALPATH)
    file(INSTALL ${file} DESTINATION ${CMAKE_INSTALL_PREFIX}/cuspde/lib RENAME ${name})
  endforeach()
]] ${into_wheel})

# The notices of all that is carried or compiled in, where the system has them.
foreach(name IN ITEMS libcli11 libeigen3 libfmt libhwy librandom123 libtomlplusplus libxxhash nlohmann-json3)
  install(FILES /usr/share/doc/${name}-dev/copyright DESTINATION cuspde/notices RENAME ${name} OPTIONAL ${into_wheel})
endforeach()

if(NOT TARGET cuspde_cuda)
  return()
endif()

# The back end is linked again without cuBLAS, and a gate takes its name: see cuda_gate.cpp.
find_package(CUDAToolkit REQUIRED)
add_library(cuspde_cuda_kernels MODULE $<TARGET_OBJECTS:cuspde_cuda>)
target_link_libraries(cuspde_cuda_kernels PRIVATE cuspde_settings CUDA::cudart_static ${CMAKE_DL_LIBS})
target_link_options(cuspde_cuda_kernels PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(cuspde_cuda_kernels PROPERTIES LINKER_LANGUAGE CXX INSTALL_RPATH $ORIGIN)

add_library(cuspde_cuda_gate MODULE cuda_gate.cpp)
target_link_libraries(cuspde_cuda_gate PRIVATE cuspde_settings ${CMAKE_DL_LIBS})
target_compile_definitions(cuspde_cuda_gate PRIVATE
  CUSPDE_CUBLAS="libcublas.so.${CUDAToolkit_VERSION_MAJOR}" CUSPDE_KERNELS="$<TARGET_FILE_NAME:cuspde_cuda_kernels>")
get_target_property(backend_name cuspde_cuda OUTPUT_NAME)
# NVIDIA's wheels for CUDA 13 and later, those for CUDA 12, and then a toolkit in its usual place.
set(nvidia $ORIGIN/../../nvidia)
set_target_properties(cuspde_cuda_gate PROPERTIES
  OUTPUT_NAME ${backend_name}
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
  INSTALL_RPATH "$ORIGIN;${nvidia}/cu${CUDAToolkit_VERSION_MAJOR}/lib;${nvidia}/cublas/lib;/usr/local/cuda/lib64")
add_dependencies(cuspde_python cuspde_cuda_gate cuspde_cuda_kernels)
install(TARGETS cuspde_cuda_gate cuspde_cuda_kernels LIBRARY DESTINATION cuspde/lib ${into_wheel})
