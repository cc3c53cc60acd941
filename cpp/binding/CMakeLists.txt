find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

include(builds.cmake)
option(FMK_CCACHE "Compile through ccache" OFF)

if(FMK_CCACHE)
  # With paths relative to cpp/, a copy of the sources, such as an sdist, finds the same objects.
  set(CMAKE_CXX_COMPILER_LAUNCHER
    ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}/cpp ccache)
endif()

Python_add_library(_processor MODULE WITH_SOABI processor/module.cpp)
target_compile_features(_processor PRIVATE cxx_std_17)
install(TARGETS _processor DESTINATION fmk)

if(MSVC)
  set(fmk_flags /bigobj)
  set(fmk_flags_avx2 /arch:AVX2)
else()
  # Neither flag changes a result: they let square roots and comparisons vectorise.
  set(fmk_flags -fno-math-errno -fno-trapping-math)
  set(fmk_flags_avx2 -mavx2 -mfma)
  set(fmk_flags_avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma -mprefer-vector-width=512)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC collects its garbage sooner, so that a small container is enough.
  list(APPEND fmk_flags --param=ggc-min-expand=40)
endif()

# The files share most of their inline code, so they are compiled as two halves of equal cost.
file(GLOB fmk_sources CONFIGURE_DEPENDS *.cpp)
set_source_files_properties(${fmk_sources} PROPERTIES UNITY_GROUP applying)
set_source_files_properties(choice.cpp fit.cpp PROPERTIES UNITY_GROUP fitting)

# One module for each instruction set: in a single binary the linker would merge Eigen's inline
# functions, and the baseline path could end up calling AVX code.
foreach(name IN LISTS fmk_builds)
  pybind11_add_module(_core_${name} NO_EXTRAS ${fmk_sources})
  target_link_libraries(_core_${name} PRIVATE fmk::fmk)
  target_compile_definitions(_core_${name} PRIVATE FMK_MODULE=_core_${name})
  target_compile_options(_core_${name} PRIVATE ${fmk_flags} ${fmk_flags_${name}})
  set_target_properties(_core_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  install(TARGETS _core_${name} DESTINATION fmk)
endforeach()
