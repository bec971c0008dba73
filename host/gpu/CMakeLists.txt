cuspde_part(cuspde_gpu SOURCES gpus.cpp loader.cpp USES ${CMAKE_DL_LIBS})

set(backend_file "")
set(cuda_major 0)
if(TARGET cuspde_cuda)
  set(backend_file $<TARGET_FILE_NAME:cuspde_cuda>)
  get_target_property(cuda_major cuspde_cuda CUSPDE_CUDA_MAJOR)
endif()
string(COMPARE EQUAL "${CUSPDE_GPUS}" none for_no_gpu)
set_property(SOURCE gpus.cpp PROPERTY COMPILE_DEFINITIONS CUSPDE_CUDA_LIBRARY="${backend_file}"
  CUSPDE_CUDA_MAJOR=${cuda_major} CUSPDE_FOR_NO_GPU=${for_no_gpu})
