# libcuspde: every part, whole, behind the public headers.
add_library(cuspde SHARED)
add_library(cuspde::cuspde ALIAS cuspde)
get_property(parts GLOBAL PROPERTY CUSPDE_PARTS)
foreach(part IN LISTS parts)
  target_sources(cuspde PRIVATE $<TARGET_OBJECTS:${part}>)
endforeach()
target_link_libraries(cuspde PRIVATE ${parts})
target_include_directories(cuspde PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(cuspde INTERFACE cxx_std_20)
target_link_options(cuspde PRIVATE LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
# Until 1.0, a minor version may change the binary interface.
set_target_properties(cuspde PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  LINK_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/exports.map)

# The libraries that it loads once it has found a GPU, or mpirun.
foreach(module IN ITEMS cuspde_cuda cuspde_mpi)
  if(TARGET ${module})
    add_dependencies(cuspde ${module})
  endif()
endforeach()
