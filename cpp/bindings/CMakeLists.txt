find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
if(NOT pybind11_DIR)
  execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir OUTPUT_VARIABLE pybind11_DIR
    OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
find_package(pybind11 CONFIG REQUIRED)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# The bindings hold no kernels, so one build of them serves every CPU level.
add_library(bindings OBJECT adaptive.cpp algebra.cpp dense.cpp eigenvalues.cpp equations.cpp gil.cpp large.cpp
  module.cpp reduction.cpp runtime.cpp schur.cpp svd.cpp systems.cpp text.cpp)
compile_as_algorithms(bindings)
target_link_libraries(bindings PRIVATE pybind11::module)
target_compile_options(bindings PRIVATE $<$<CONFIG:Release>:-O1>)

function(add_extension name source)
  Python_add_library(${name} MODULE WITH_SOABI ${source})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/cpp)
  target_link_libraries(${name} PRIVATE ${ARGN})
  target_compile_definitions(${name} PRIVATE GRAMIAN_ENTRY=PyInit_${name})
  install_in_wheel(${name})
endfunction()

add_extension(_cpu cpu.cpp)
foreach(level IN LISTS levels)
  add_extension(_${level} entry.cpp bindings level_${level})
  install_in_wheel(level_${level})
endforeach()
