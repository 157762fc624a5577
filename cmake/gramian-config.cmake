include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/gramian-targets.cmake)

# gramian::eigen works with the user's own Eigen. The one that gramian was built with is the last resort.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE)
endif()
if(TARGET Eigen3::Eigen)
  set_property(TARGET gramian::eigen APPEND PROPERTY INTERFACE_LINK_LIBRARIES Eigen3::Eigen)
elseif(EXISTS "@GRAMIAN_EIGEN_DIR@")
  set_property(TARGET gramian::eigen APPEND PROPERTY INTERFACE_INCLUDE_DIRECTORIES "@GRAMIAN_EIGEN_DIR@")
endif()
