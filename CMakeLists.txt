cmake_minimum_required(VERSION 3.18...4.0)
# Python's package reads its version from the next line.
project(fmk VERSION 0.4.0 LANGUAGES CXX)

option(FMK_BUILD_TESTS "Build the C++ tests" OFF)

include(cmake/fmkEigen.cmake)
if(NOT TARGET Eigen3::Eigen)
  message(FATAL_ERROR "${fmk_no_eigen}")
endif()
find_package(Threads REQUIRED)
include(GNUInstallDirs)

add_library(fmk INTERFACE)
add_library(fmk::fmk ALIAS fmk)
target_compile_features(fmk INTERFACE cxx_std_17)
target_include_directories(fmk INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/cpp/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(fmk INTERFACE Eigen3::Eigen Threads::Threads)

if(SKBUILD AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  add_subdirectory(cpp/binding)
  install(DIRECTORY cpp/include DESTINATION fmk)
else()
  include(cmake/Install.cmake)
endif()

if(FMK_BUILD_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
