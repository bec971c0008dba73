cuspde_part(cuspde_formula SOURCES expression.cpp traversal.cpp derivative.cpp evaluator.cpp)
