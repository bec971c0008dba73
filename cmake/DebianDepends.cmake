# Run by CPack. The package depends on what the program and libcuspde need. CPack's own search would add
# cuBLAS and MPI, which only the optional modules link.
if(NOT CPACK_GENERATOR STREQUAL "DEB")
  return()
endif()

if(NOT CPACK_CUSPDE_GPUS STREQUAL "all")
  message(FATAL_ERROR "A package is for any machine, but this build is for this one; run ./dev build first")
endif()

file(GLOB_RECURSE library ${CPACK_TEMPORARY_DIRECTORY}/libcuspde.so.${CPACK_PACKAGE_VERSION})
cmake_path(GET library PARENT_PATH folder)
set(work ${CPACK_TOPLEVEL_DIRECTORY}/depends)
file(WRITE ${work}/debian/control "")
execute_process(
  COMMAND dpkg-shlibdeps -O --ignore-missing-info -l${folder} ${library} ${CPACK_TEMPORARY_DIRECTORY}/usr/bin/cuspde
  WORKING_DIRECTORY ${work} OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_VARIABLE complaints
  RESULT_VARIABLE status)
if(NOT status EQUAL 0)
  message(FATAL_ERROR "dpkg-shlibdeps, from the package dpkg-dev, failed: ${status}\n${complaints}")
endif()
string(REPLACE "shlibs:Depends=" "" CPACK_DEBIAN_PACKAGE_DEPENDS "${found}")
