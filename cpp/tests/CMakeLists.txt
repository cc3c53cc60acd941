# Sanitizers and instruction sets come from CMAKE_CXX_FLAGS; see the Makefile's test-cpp.
add_executable(fmk_tests main.cpp)
target_link_libraries(fmk_tests PRIVATE fmk::fmk)
if(NOT MSVC)
  target_compile_options(fmk_tests PRIVATE -Wall -Wextra -Wno-ignored-attributes)
endif()
add_test(NAME fmk_tests COMMAND fmk_tests)
