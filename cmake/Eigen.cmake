# Sets GRAMIAN_EIGEN_DIR, unless it is given: from the cmeel-eigen package if Python has it, else from the system.
if(NOT GRAMIAN_EIGEN_DIR)
  find_package(Python COMPONENTS Interpreter QUIET)
  if(Python_FOUND)
    execute_process(
      COMMAND ${Python_EXECUTABLE} -c "import sys; print(*(p + '/cmeel.prefix/include' for p in sys.path), sep=';', end='')"
      OUTPUT_VARIABLE python_includes)
  endif()
endif()
find_path(eigen_dir Eigen/SparseLU HINTS ${GRAMIAN_EIGEN_DIR} ${python_includes} PATH_SUFFIXES eigen3
  NO_CACHE NO_CMAKE_FIND_ROOT_PATH)
if(NOT eigen_dir)
  message(FATAL_ERROR "Eigen 3.4 was not found: pip install cmeel-eigen, or set GRAMIAN_EIGEN_DIR")
endif()
set(GRAMIAN_EIGEN_DIR ${eigen_dir})
