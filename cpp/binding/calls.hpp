// How a bound function runs: without the GIL, and open to Ctrl-C.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>
#include <utility>

#include "fmk/types.hpp"

namespace fmk::binding {

namespace py = pybind11;

/// Runs a call into Python's C interface that may wait for the GIL.
///
/// While Python exits, it ends any other thread that asks for the GIL, by unwinding its stack. That
/// would abort the process at the first destructor (pybind11's issue 2215). So the thread sleeps
/// until the process is gone, as Python itself arranges from version 3.14.
template <class Call>
auto sleeping_at_exit(Call call) {
  try {
    return call();
  } catch (...) {
    while (true) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

class ReleasedGil {
 public:
  ReleasedGil() : state_(PyEval_SaveThread()) { released() = state_; }
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil() {
    sleeping_at_exit([this] { PyEval_RestoreThread(state_); });
  }

  /// The state of this thread, as it was when it last gave up the GIL.
  static PyThreadState*& released() {
    static thread_local PyThreadState* state = nullptr;
    return state;
  }

 private:
  PyThreadState* state_;
};

class RegainedGil {
 public:
  RegainedGil() {
    sleeping_at_exit([] { PyEval_RestoreThread(ReleasedGil::released()); });
  }
  RegainedGil(const RegainedGil&) = delete;
  RegainedGil& operator=(const RegainedGil&) = delete;
  ~RegainedGil() { ReleasedGil::released() = PyEval_SaveThread(); }
};

using WithoutGil = py::call_guard<ReleasedGil>;

/// Calls a Python function. The thread must hold the GIL.
template <class... Arguments>
py::object call_back(py::handle function, Arguments&&... arguments) {
  const py::tuple packed =
      py::make_tuple<py::return_value_policy::copy>(std::forward<Arguments>(arguments)...);
  auto result = py::reinterpret_steal<py::object>(
      sleeping_at_exit([&] { return PyObject_CallObject(function.ptr(), packed.ptr()); }));
  if (!result) throw py::error_already_set();
  return result;
}

/// Lets Ctrl-C through, and forwards progress, in a function that is bound `WithoutGil`. The
/// caller's frame keeps `progress` alive.
inline Execution interruptible(int n_threads, py::handle progress = {}) {
  return {n_threads, [progress](double done) {
            const RegainedGil gil;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            if (progress && !progress.is_none()) call_back(progress, done);
          }};
}

void bind_curves(py::module_& module);
void bind_choice(py::module_& module);
void bind_strays(py::module_& module);
void bind_fit(py::module_& module);
void bind_steps(py::module_& module);
void bind_trajectories(py::module_& module);

}  // namespace fmk::binding
