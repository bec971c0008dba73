cuspde_part(cuspde_tape SOURCES arena.cpp dataflow.cpp lowering.cpp routine.cpp USES cuspde_formula)
