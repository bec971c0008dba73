add_test(NAME Build.Choices COMMAND python3 -B -m unittest -v test_choices
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_property(TEST Build.Choices PROPERTY ENVIRONMENT CMAKE=${CMAKE_COMMAND})
