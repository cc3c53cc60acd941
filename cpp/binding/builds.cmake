# Turns FMK_BUILDS into `fmk_builds`, the list of instruction sets to build modules for.
set(FMK_BUILDS "portable" CACHE STRING
  "portable (this processor's best, and AVX2), best, all, or a list of baseline, avx2 and avx512")

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}" FMK_TARGETS_X86_64)

# GCC misaligns AVX values on the stack under Windows (its bug 54412).
if(NOT FMK_TARGETS_X86_64 OR (WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL GNU))
  set(fmk_possible baseline)
elseif(MSVC)
  set(fmk_possible baseline avx2)
else()
  set(fmk_possible baseline avx2 avx512)
endif()

if(NOT FMK_BUILDS MATCHES "^(portable|best|all|((baseline|avx2|avx512);?)+)$")
  message(FATAL_ERROR "FMK_BUILDS is '${FMK_BUILDS}'; set it to all, or leave it unset")
endif()

set(fmk_builds ${FMK_BUILDS})
if(FMK_BUILDS MATCHES "^(portable|best)$" AND NOT CMAKE_CROSSCOMPILING)
  try_run(fmk_probe_status fmk_probe_compiles ${CMAKE_CURRENT_BINARY_DIR}/probe
    ${CMAKE_CURRENT_LIST_DIR}/processor/probe.cpp RUN_OUTPUT_VARIABLE fmk_builds)
  if(NOT fmk_probe_status EQUAL 0)
    set(fmk_builds all)
  elseif(FMK_BUILDS STREQUAL portable AND fmk_builds STREQUAL avx512)
    # Container images move, and nearly every server has AVX2.
    list(APPEND fmk_builds avx2)
  endif()
endif()
if(fmk_builds MATCHES "^(portable|best|all)$")
  set(fmk_builds ${fmk_possible})
endif()

list(JOIN fmk_possible "|" fmk_pattern)
list(FILTER fmk_builds INCLUDE REGEX "^(${fmk_pattern})$")
if(NOT fmk_builds)
  list(GET fmk_possible -1 fmk_builds)
endif()
message(STATUS "fmk builds: ${fmk_builds}")
