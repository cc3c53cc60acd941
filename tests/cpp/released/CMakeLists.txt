cmake_minimum_required(VERSION 3.18...4.0)
project(fmk_consumer LANGUAGES CXX)

set(FMK_SOURCE_DIR "" CACHE PATH "A checkout of fmk; leave empty to use an installed one")
if(FMK_SOURCE_DIR)
  add_subdirectory(${FMK_SOURCE_DIR} fmk)
else()
  find_package(fmk 0.1 REQUIRED)
endif()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE fmk::fmk)
