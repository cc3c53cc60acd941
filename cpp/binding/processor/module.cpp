// The module fmk._processor, which Python asks before it loads any build of the kernel. It is one
// string, which is not worth the time that pybind11 takes to compile.
#include <Python.h>

#include "best_build.hpp"

// NOLINTNEXTLINE(bugprone-reserved-identifier): Python prescribes the name.
PyMODINIT_FUNC PyInit__processor() {
  static PyModuleDef definition{
      PyModuleDef_HEAD_INIT, "_processor", nullptr, 0, nullptr, nullptr, nullptr, nullptr, nullptr};
  PyObject* module = PyModule_Create(&definition);
  if (module != nullptr &&
      PyModule_AddStringConstant(module, "best_build", fmk::binding::best_build()) < 0) {
    Py_CLEAR(module);
  }
  return module;
}
