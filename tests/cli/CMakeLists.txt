# The program is tested from outside, in Python. `./dev test` puts its own environment first on the PATH.
function(cuspde_program_test name module)
  add_test(NAME ${name} COMMAND python3 -B -m unittest -v ${module} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_property(TEST ${name} PROPERTY ENVIRONMENT
    CUSPDE=$<TARGET_FILE:cuspde_program> CXX=${CMAKE_CXX_COMPILER} MPIRUN=${mpirun}
    PYTHONPATH=${PROJECT_BINARY_DIR}/python MPLBACKEND=Agg ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS program TIMEOUT 900)
endfunction()

# The tests pass Open MPI's flags.
if(TARGET cuspde_mpi AND MPIEXEC_EXECUTABLE)
  execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
  if(launcher MATCHES "OpenRTE|Open MPI")
    set(mpirun ${MPIEXEC_EXECUTABLE})
    cuspde_program_test(Program.Ranks test_mpirun
      SIMULATED=$<$<TARGET_EXISTS:cuspde-simulated>:${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/cuspde-simulated>)
  endif()
endif()

cuspde_program_test(Program.Solve test_solve)
cuspde_program_test(Program.Accuracy test_accuracy)
cuspde_program_test(Program.Saving test_saving)
cuspde_program_test(Program.Plot test_plot)
cuspde_program_test(Program.Filter test_filter)
cuspde_program_test(Program.Launchers test_launchers)
cuspde_program_test(Program.NoiseFiles test_noise_files)

file(GLOB_RECURSE pages CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/docs/*.md)
file(GLOB readme CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/README.md)
foreach(page IN LISTS readme pages)
  cuspde_program_test(Manual.${page} test_manual PAGE=${page})
endforeach()
