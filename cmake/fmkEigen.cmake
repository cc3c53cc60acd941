# Provides Eigen3::Eigen: the parent project's, an installed one, or the headers in FMK_EIGEN_DIR.
# A Python build fills FMK_EIGEN_DIR from the cmeel-eigen wheel, which find_package cannot see.
set(FMK_EIGEN_DIR "" CACHE PATH "The folder that holds Eigen/Core, if Eigen is not installed")

if(NOT TARGET Eigen3::Eigen AND NOT FMK_EIGEN_DIR)
  find_package(Eigen3 3.4 QUIET NO_MODULE)
endif()

if(NOT TARGET Eigen3::Eigen)
  set(fmk_eigen_dir "${FMK_EIGEN_DIR}")
  if(NOT fmk_eigen_dir AND SKBUILD)
    find_package(Python REQUIRED COMPONENTS Interpreter)
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c "from importlib.metadata import distribution as d; \
print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
      OUTPUT_VARIABLE fmk_eigen_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
  endif()
  if(NOT EXISTS "${fmk_eigen_dir}/Eigen/Core")
    message(FATAL_ERROR "fmk needs Eigen 3.4: install it, or pass -DFMK_EIGEN_DIR=<its folder>")
  endif()
  add_library(Eigen3::Eigen INTERFACE IMPORTED GLOBAL)
  set_target_properties(Eigen3::Eigen PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${fmk_eigen_dir}")
endif()
