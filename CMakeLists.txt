cmake_minimum_required(VERSION 3.18...4.0)
# Python's package reads its version from the next line.
project(fmk VERSION 0.5.0 LANGUAGES CXX)

option(FMK_BUILD_C "Build the C library, fmk_c" OFF)
option(FMK_BUILD_TESTS "Build the C++ tests" OFF)

# Without optimisation, Eigen is dozens of times as slow.
if(FMK_BUILD_C AND NOT FMK_BUILD_TESTS AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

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

if(FMK_BUILD_C)
  add_subdirectory(cpp/c)
endif()

if(FMK_BUILD_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
