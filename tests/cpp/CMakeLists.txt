add_library(test_cases OBJECT main.cpp test_dense.cpp test_eigen.cpp test_equations.cpp test_operators.cpp
  test_runtime.cpp test_svd.cpp)
target_link_libraries(test_cases PUBLIC gramian::eigen)
set_target_properties(test_cases PROPERTIES UNITY_BUILD ON)
set_source_files_properties(test_eigen.cpp test_operators.cpp PROPERTIES COMPILE_OPTIONS -O0)
# It calls the algorithms directly, and so needs their Eigen.
set_source_files_properties(test_operators.cpp PROPERTIES COMPILE_DEFINITIONS "Eigen=gramian_eigen;EIGEN_DONT_VECTORIZE")

foreach(level IN LISTS levels)
  add_executable(test_${level})
  target_link_libraries(test_${level} PRIVATE test_cases core_${level})
  add_test(NAME ${level} COMMAND test_${level})
  set_tests_properties(${level} PROPERTIES ENVIRONMENT GRAMIAN_CPU=${level})
endforeach()
