cmake_minimum_required(VERSION 3.18...4.0)
project(fmk_example LANGUAGES CXX)

set(FMK_SOURCE_DIR "" CACHE PATH "A checkout of fmk; leave empty to use an installed one")
if(FMK_SOURCE_DIR)
  add_subdirectory(${FMK_SOURCE_DIR} fmk)
else()
  find_package(fmk 0.2 REQUIRED)
endif()

find_package(nlohmann_json 3 REQUIRED)

add_executable(predict predict.cpp)
target_link_libraries(predict PRIVATE fmk::fmk nlohmann_json::nlohmann_json)
