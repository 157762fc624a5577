add_library(test_cases OBJECT main.cpp test_dense.cpp test_equations.cpp test_operators.cpp test_runtime.cpp test_svd.cpp)
target_include_directories(test_cases PRIVATE ${PROJECT_SOURCE_DIR}/cpp)
set_target_properties(test_cases PROPERTIES UNITY_BUILD ON)

foreach(level IN LISTS levels)
  add_executable(test_${level})
  target_link_libraries(test_${level} PRIVATE test_cases core_${level})
  add_test(NAME ${level} COMMAND test_${level})
endforeach()
