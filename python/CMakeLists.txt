find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  message(FATAL_ERROR "The Python package needs Python 3.10 or later, with its headers. On Debian or Ubuntu:\n"
                      "  sudo apt-get install python3-dev\n")
endif()
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(cuspde_python NB_SUPPRESS_WARNINGS NB_DOMAIN cuspde
  binding/filter.cpp binding/messages.cpp binding/module.cpp binding/problem.cpp binding/solution.cpp)
target_link_libraries(cuspde_python PRIVATE cuspde_settings cuspde)
add_dependencies(cuspde_python cuspde_program)
set(package ${CMAKE_CURRENT_BINARY_DIR}/cuspde)
set_target_properties(cuspde_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} UNITY_BUILD ON)
# Its sources may lie in the checkout's virtual environment, and are not for our linters.
get_directory_property(targets BUILDSYSTEM_TARGETS)
list(FILTER targets INCLUDE REGEX "^nanobind")
set_target_properties(${targets} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

if(SKBUILD)
  include(Wheel.cmake)
  return()
endif()

# With this folder of the build on PYTHONPATH, `import cuspde` runs the checkout's sources.
file(MAKE_DIRECTORY ${package})
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/cuspde cuspde/*.py cuspde/*.pyi)
foreach(source IN LISTS sources)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/cuspde/${source} ${package}/${source} SYMBOLIC)
endforeach()
if(NOT IS_SYMLINK ${package}/bin)
  file(CREATE_LINK ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} ${package}/bin SYMBOLIC)
endif()
