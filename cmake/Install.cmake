# Installs the headers, the shared library of each level, and the best level that was built as gramian::core.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gramian)

set_target_properties(core_${best_level} PROPERTIES EXPORT_NAME core)
install(TARGETS core_${best_level} EXPORT gramian INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS ${level_libraries})
install(DIRECTORY cpp/gramian TYPE INCLUDE FILES_MATCHING PATTERN "*.hpp")
install(EXPORT gramian NAMESPACE gramian:: FILE gramian-targets.cmake DESTINATION ${config_dir})
write_basic_package_version_file(gramian-config-version.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/gramian-config.cmake gramian-config.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/gramian-config.cmake ${PROJECT_BINARY_DIR}/gramian-config-version.cmake
  DESTINATION ${config_dir})

# In the wheel, all libraries lie side by side and find each other there.
function(install_in_wheel target)
  set_target_properties(${target} PROPERTIES INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")
  install(TARGETS ${target} DESTINATION gramian/_core COMPONENT python EXCLUDE_FROM_ALL)
endfunction()
