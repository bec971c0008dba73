cuspde_part(cuspde_cuda_api SOURCES networks.cpp snapshot.cpp step.cpp USES cuspde_gpu cuspde_library cuspde_solver)
target_compile_options(cuspde_cuda_api PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
set_target_properties(cuspde_cuda_api PROPERTIES UNITY_BUILD ON)
