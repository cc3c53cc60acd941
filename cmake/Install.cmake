# `cmake --install`, for find_package(fmk).
include(CMakePackageConfigHelpers)
set(fmk_config_dir ${CMAKE_INSTALL_DATADIR}/cmake/fmk)
write_basic_package_version_file(fmkConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

install(DIRECTORY cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS fmk EXPORT fmkTargets)
install(EXPORT fmkTargets NAMESPACE fmk:: DESTINATION ${fmk_config_dir})
install(FILES cmake/fmkConfig.cmake cmake/fmkEigen.cmake
  ${CMAKE_CURRENT_BINARY_DIR}/fmkConfigVersion.cmake DESTINATION ${fmk_config_dir})
