// Joins a list of small arrays several times faster than numpy.concatenate and a loop over len.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <vector>

namespace fmk::binding {

namespace py = pybind11;

/// Returns (joined, lengths), or None unless all are plain, contiguous float64 arrays with the same
/// columns.
inline py::object join_arrays(const py::tuple& items) {
  using Array = py::array_t<double, py::array::c_style>;
  const py::object ndarray = py::module_::import("numpy").attr("ndarray");
  py::array_t<py::ssize_t> lengths(static_cast<py::ssize_t>(items.size()));
  py::ssize_t* length = lengths.mutable_data();
  std::vector<py::ssize_t> shape;
  for (const py::handle item : items) {
    if (!py::type::handle_of(item).is(ndarray) || !Array::check_(item)) return py::none();
    const auto array = py::reinterpret_borrow<py::array>(item);
    if (array.ndim() == 0) return py::none();
    const py::ssize_t* end = array.shape() + array.ndim();
    if (shape.empty()) {
      shape.assign(array.shape(), end);
      shape[0] = 0;
    }
    if (!std::equal(shape.begin() + 1, shape.end(), array.shape() + 1, end)) return py::none();
    shape[0] += array.shape(0);
    *length++ = array.shape(0);
  }
  if (shape.empty()) return py::none();

  Array joined(shape);
  auto* to = reinterpret_cast<char*>(joined.mutable_data());
  py::ssize_t room = joined.nbytes();
  for (const py::handle item : items) {
    const auto array = py::reinterpret_borrow<py::array>(item);
    // Allocating may have let another thread resize an array.
    room -= array.nbytes();
    if (room < 0) return py::none();
    to = std::copy_n(static_cast<const char*>(array.data()), array.nbytes(), to);
  }
  return py::make_tuple(joined, lengths);
}

}  // namespace fmk::binding
