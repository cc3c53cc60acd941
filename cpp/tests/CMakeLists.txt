# Sanitizers and instruction sets come from CMAKE_CXX_FLAGS; see the Makefile's test-cpp.
find_package(doctest REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
file(GLOB subjects CONFIGURE_DEPENDS */*.cpp)
add_executable(fmk_tests main.cpp ${subjects})
# As one unit, Eigen is compiled once.
set_target_properties(fmk_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(fmk_tests PRIVATE fmk::fmk doctest::doctest nlohmann_json::nlohmann_json)
target_compile_definitions(fmk_tests PRIVATE FMK_FIXTURES="${PROJECT_SOURCE_DIR}/tests/fixtures")
if(NOT MSVC)
  target_compile_options(fmk_tests PRIVATE -Wall -Wextra -Wno-ignored-attributes)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC 12 gives this warning by the hundred, for its own AVX-512 intrinsics.
  target_compile_options(fmk_tests PRIVATE -Wno-maybe-uninitialized)
endif()
add_test(NAME fmk_tests COMMAND fmk_tests)
