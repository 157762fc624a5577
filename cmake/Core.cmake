# The kernels are compiled once for each CPU level, and the algorithms over them once for all. Each level becomes a
# shared library, level_<level>, that every door uses, and a static one, core_<level>.
function(glob_folders result)
  list(TRANSFORM ARGN REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/cpp/gramian/\\1/*.cpp")
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  set(${result} ${sources} PARENT_SCOPE)
endfunction()
glob_folders(kernel_sources runtime dense svd hermitian sparse schur equations adaptive hankel)
glob_folders(algorithm_sources algebra systems reduction large text doors lapack)

# Eigen's inline code depends on the instruction set. A namespace for each use keeps the linker from mixing it up,
# among our levels and with a user's own Eigen.
function(compile_as_core target eigen_namespace)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp)
  target_include_directories(${target} SYSTEM PRIVATE ${GRAMIAN_EIGEN_DIR})
  target_compile_definitions(${target} PRIVATE Eigen=${eigen_namespace})
  target_compile_options(${target} PRIVATE
    -ffp-contract=fast -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules -fno-semantic-interposition>)
endfunction()

# The cubic work is the kernels', so Eigen's own vector code would only slow the build.
function(compile_as_algorithms target)
  compile_as_core(${target} gramian_eigen)
  target_compile_definitions(${target} PRIVATE EIGEN_DONT_VECTORIZE)
  # To GCC, a batch's files look like headers with private types.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${GRAMIAN_UNITY} UNITY_BUILD_BATCH_SIZE 16)
endfunction()

add_library(algorithms OBJECT ${algorithm_sources})
compile_as_algorithms(algorithms)
if(NOT GRAMIAN_UNITY)
  target_precompile_headers(algorithms PRIVATE <Eigen/Core>)
endif()

foreach(level IN LISTS levels)
  add_library(kernels_${level} OBJECT ${kernel_sources})
  compile_as_core(kernels_${level} gramian_eigen_${level})
  target_compile_options(kernels_${level} PRIVATE ${flags_${level}})
  target_precompile_headers(kernels_${level} PRIVATE <functional> <memory> <string> <vector> cpp/gramian/runtime/packet.hpp)
  set(objects $<TARGET_OBJECTS:kernels_${level}> $<TARGET_OBJECTS:algorithms>)

  add_library(core_${level} STATIC ${objects})
  target_compile_features(core_${level} PUBLIC cxx_std_17)
  target_include_directories(core_${level} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp>)
  target_link_libraries(core_${level} PUBLIC Threads::Threads)

  add_library(level_${level} SHARED ${objects})
  target_link_libraries(level_${level} PRIVATE Threads::Threads)
  # The standard library's inline code stays inside too, since it was compiled for this level.
  target_link_options(level_${level} PRIVATE
    $<$<PLATFORM_ID:Linux>:LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map,-Bsymbolic-functions>)
  set_target_properties(core_${level} level_${level} PROPERTIES OUTPUT_NAME gramian_${level})
  list(APPEND level_libraries level_${level})
endforeach()
set_source_files_properties(cpp/gramian/sparse/eigen.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
list(GET levels -1 best_level)
add_library(gramian::core ALIAS core_${best_level})
