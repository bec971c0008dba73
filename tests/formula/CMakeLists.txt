find_package(rapidcheck REQUIRED)

cuspde_test(formula_test
  SOURCES graph_test.cpp language_test.cpp listing_test.cpp property_test.cpp random_formula.cpp
  USES cuspde_cpu cuspde_language cuspde_tape rapidcheck)
set_target_properties(formula_test PROPERTIES UNITY_BUILD ON)
