find_package(Eigen3 REQUIRED NO_MODULE)
find_package(tomlplusplus REQUIRED)

# The catalog is the example problems, each as a raw string.
file(GLOB problem_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/problems/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${problem_files})
set(entries "")
foreach(file IN LISTS problem_files)
  get_filename_component(name ${file} NAME_WLE)
  file(READ ${file} text)
  string(APPEND entries "entry(\"${name}\", R\"toml(${text})toml\"),\n")
endforeach()
file(CONFIGURE OUTPUT catalog_entries.inc CONTENT "@entries@" @ONLY)

cuspde_part(cuspde_problem
  SOURCES catalog.cpp coefficients.cpp constants.cpp constraints.cpp document.cpp domain.cpp domain_geometry.cpp
          equation.cpp keys.cpp nonlocal.cpp problem.cpp sigma.cpp source.cpp statement.cpp transport.cpp
  USES cuspde_language)
target_include_directories(cuspde_problem PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(cuspde_problem PRIVATE Eigen3::Eigen tomlplusplus::tomlplusplus)
