find_package(Eigen3 REQUIRED NO_MODULE)

cuspde_part(cuspde_solver
  SOURCES arena.cpp bookkeeping.cpp dataflow.cpp design.cpp diagnosis.cpp dynamics.cpp effort.cpp failure.cpp
          field.cpp fit.cpp frame.cpp gauges.cpp kick.cpp ledger.cpp lowering.cpp march.cpp perceptron.cpp
          pool.cpp predictor.cpp probe.cpp record.cpp sampler.cpp scheme.cpp stepper.cpp trainer.cpp wave.cpp
          weights.cpp
  USES cuspde_formula cuspde_noise cuspde_problem)
target_link_libraries(cuspde_solver PRIVATE Eigen3::Eigen)
target_include_directories(cuspde_solver SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
