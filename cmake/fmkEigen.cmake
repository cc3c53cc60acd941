# Provides Eigen3::Eigen if it can: the parent project's, an installed one, or the headers in
# FMK_EIGEN_DIR. A Python build falls back on the cmeel-eigen wheel, which find_package cannot see.
set(FMK_EIGEN_DIR "" CACHE PATH "The folder that holds Eigen/Core, if Eigen is not installed")
set(fmk_no_eigen "fmk needs Eigen 3.4 or 5: install it, or pass -DFMK_EIGEN_DIR=<its folder>")

# Eigen answers only to its own major version, and a search that fails forgets Eigen3_DIR.
set(fmk_eigen_hint "${Eigen3_DIR}")
foreach(fmk_eigen_version 3.4 5)
  if(NOT TARGET Eigen3::Eigen AND NOT FMK_EIGEN_DIR)
    find_package(Eigen3 ${fmk_eigen_version} QUIET NO_MODULE HINTS "${fmk_eigen_hint}")
  endif()
endforeach()

if(NOT TARGET Eigen3::Eigen)
  set(fmk_eigen_dir "${FMK_EIGEN_DIR}")
  if(NOT fmk_eigen_dir AND SKBUILD)
    find_package(Python QUIET COMPONENTS Interpreter)
    # The path goes out as bytes, since Python's pipes may use another encoding than CMake's.
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c "import os, sys, importlib.metadata as m; \
folder = m.distribution('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'); \
sys.stdout.buffer.write(os.fsencode(folder.as_posix()))"
      OUTPUT_VARIABLE fmk_eigen_dir ENCODING UTF8 ERROR_QUIET)
  endif()
  if(EXISTS "${fmk_eigen_dir}/Eigen/Core")
    add_library(Eigen3::Eigen INTERFACE IMPORTED GLOBAL)
    set_target_properties(Eigen3::Eigen PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${fmk_eigen_dir}")
  endif()
endif()
