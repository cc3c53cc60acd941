find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(FMK_BUILDS "baseline;avx2;avx512" CACHE STRING "The instruction sets to build modules for")
option(FMK_CCACHE "Compile through ccache" OFF)

if(FMK_CCACHE)
  # With paths relative to cpp/, a copy of the sources, such as an sdist, finds the same objects.
  set(CMAKE_CXX_COMPILER_LAUNCHER
    ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}/cpp ccache)
endif()

# One module for each instruction set: in a single binary the linker would merge Eigen's inline
# functions, and the baseline path could end up calling AVX code.
function(add_build name)
  if(NOT name IN_LIST FMK_BUILDS)
    return()
  endif()
  pybind11_add_module(_core_${name} NO_EXTRAS module.cpp gaps.cpp trajectories.cpp)
  target_link_libraries(_core_${name} PRIVATE fmk::fmk)
  target_compile_definitions(_core_${name} PRIVATE FMK_MODULE=_core_${name})
  if(NOT MSVC)
    # Neither flag changes a result: they let square roots and comparisons vectorise.
    target_compile_options(_core_${name} PRIVATE -fno-math-errno -fno-trapping-math ${ARGN})
  endif()
  install(TARGETS _core_${name} DESTINATION fmk)
endfunction()

add_build(baseline)

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ cstddef FMK_TARGETS_X86_64)
if(FMK_TARGETS_X86_64 AND NOT MSVC)
  add_build(avx2 -mavx2 -mfma)
  add_build(avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma -mprefer-vector-width=512)
endif()
