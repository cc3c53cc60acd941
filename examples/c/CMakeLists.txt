cmake_minimum_required(VERSION 3.18...4.0)
project(fmk_c_example LANGUAGES C)

find_package(fmk 0.5 REQUIRED)
add_executable(label label.c)
target_link_libraries(label PRIVATE fmk::c)
