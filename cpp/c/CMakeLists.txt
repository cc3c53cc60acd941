# The shared library behind <fmk/fmk.h>. Its users need neither Eigen nor a C++ compiler.
find_package(nlohmann_json 3 REQUIRED)

set(fmk_usual_flags "")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  if(MSVC)
    set(fmk_usual_flags /arch:AVX2)
  else()
    set(fmk_usual_flags -mavx2 -mfma)
  endif()
endif()
set(FMK_C_ISA_FLAGS "${fmk_usual_flags}" CACHE STRING
  "The instruction set of fmk_c; leave it empty to run on any processor")

add_library(fmk_c SHARED applying.cpp files.cpp fitting.cpp)
add_library(fmk::c ALIAS fmk_c)
set_target_properties(fmk_c PROPERTIES EXPORT_NAME c VERSION ${PROJECT_VERSION} SOVERSION 0
  CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(fmk_c INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(fmk_c PRIVATE fmk::fmk nlohmann_json::nlohmann_json)
target_compile_definitions(fmk_c PRIVATE FMK_VERSION="${PROJECT_VERSION}")
target_compile_options(fmk_c PRIVATE ${FMK_C_ISA_FLAGS})
if(NOT MSVC)
  # Neither flag changes a result: they let square roots and comparisons vectorise.
  target_compile_options(fmk_c PRIVATE -fno-math-errno -fno-trapping-math)
endif()
# Hidden visibility alone would leave the standard library's templates exported.
if(APPLE)
  target_link_options(fmk_c PRIVATE "LINKER:-exported_symbol,_fmk_*")
elseif(UNIX)
  target_link_options(fmk_c PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
endif()

# The paths are relative to the file, so that they hold under any prefix.
file(RELATIVE_PATH fmk_pc_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH fmk_relative_includedir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(fmk.pc.in fmk.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/fmk.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(TARGETS fmk_c EXPORT fmkCTargets)
install(EXPORT fmkCTargets NAMESPACE fmk:: DESTINATION ${CMAKE_INSTALL_DATADIR}/cmake/fmk)
