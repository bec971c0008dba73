cuspde_part(cuspde_gpu SOURCES gpus.cpp loader.cpp USES ${CMAKE_DL_LIBS})

set(backend_file "")
if(TARGET cuspde_cuda)
  set(backend_file $<TARGET_FILE_NAME:cuspde_cuda>)
endif()
target_compile_definitions(cuspde_gpu PRIVATE CUSPDE_CUDA_LIBRARY="${backend_file}")
