include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/fmkEigen.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/fmkTargets.cmake")
