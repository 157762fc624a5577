# The small libraries that programs link with or preload. Each loads a CPU level's library from its own folder.
function(add_door name)
  add_library(${name} SHARED level.cpp ${ARGN})
  add_library(gramian::${name} ALIAS ${name})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp>)
  target_compile_definitions(${name} PRIVATE GRAMIAN_LIBRARY_SUFFIX="${CMAKE_SHARED_LIBRARY_SUFFIX}")
  target_link_libraries(${name} PRIVATE ${CMAKE_DL_LIBS} Threads::Threads)
  set_target_properties(${name} PROPERTIES OUTPUT_NAME gramian_${name} LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_dependencies(${name} ${level_libraries})
  install(TARGETS ${name} EXPORT gramian INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endfunction()

add_door(eigen eigen.cpp)
target_compile_features(eigen PUBLIC cxx_std_17)
target_include_directories(eigen SYSTEM INTERFACE $<BUILD_INTERFACE:${GRAMIAN_EIGEN_DIR}>)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  add_door(lapack host.cpp lapack.cpp)
  # It needs no C++ runtime, and must not bring one into a program that ships its own.
  target_compile_options(lapack PRIVATE -fvisibility=hidden -fno-exceptions -fasynchronous-unwind-tables)
  target_link_options(lapack PRIVATE LINKER:--as-needed)
  install_in_wheel(lapack)
endif()
