// Python's curves as the source of a fit.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <memory>
#include <tuple>
#include <utility>

#include "calls.hpp"
#include "fmk/detail/fit/source.hpp"

namespace fmk::binding {

using PositionArray = Eigen::Matrix<Index, Eigen::Dynamic, 1>;

inline PositionArray as_array(const detail::Positions& positions) {
  return PositionArray::Map(positions.data(), static_cast<Index>(positions.size()));
}

inline detail::Positions as_positions(const PositionArray& array) {
  return {array.begin(), array.end()};
}

/// A view of a C-ordered matrix of float32 or float64. The thread must hold the GIL.
inline detail::Rows rows_in(const py::array& array, std::shared_ptr<const void> owner = {}) {
  const auto view = [&](auto scalar) {
    using Scalar = decltype(scalar);
    const auto values = RowMatrix<Scalar>::Map(static_cast<const Scalar*>(array.data()),
                                               array.shape(0), array.shape(1));
    return detail::Rows(Eigen::Ref<const RowMatrix<Scalar>>(values), owner);
  };
  const bool is_float = py::isinstance<py::array_t<float, py::array::c_style>>(array);
  const bool is_double = py::isinstance<py::array_t<double, py::array::c_style>>(array);
  detail::require(array.ndim() == 2 && (is_float || is_double) && array.shape(1) >= 1,
                  "the curves must be the rows of a C-ordered array of float32 or float64");
  return is_float ? view(float{}) : view(double{});
}

/// Asks a Python object, which runs the same kernels on each of its blocks, wherever those lie.
class CallbackSource final : public detail::Source {
 public:
  /// The caller's frame keeps `curves` alive.
  CallbackSource(py::handle curves, Vector weights)
      : curves_(curves),
        size_(curves.attr("size").cast<Index>()),
        width_(curves.attr("width").cast<Index>()),
        weights_(std::move(weights)) {
    detail::require(weights_.size() == 0 || weights_.size() == size_,
                    "weights need one value a curve");
  }

  [[nodiscard]] Index size() const override { return size_; }
  [[nodiscard]] Index width() const override { return width_; }
  [[nodiscard]] const Vector& weights() const override { return weights_; }

  [[nodiscard]] detail::Rows take(const detail::Positions& positions) const override {
    std::shared_ptr<PyObject> owner;
    detail::Rows rows;
    {
      const RegainedGil gil;
      const py::array array = call_back(curves_.attr("take"), as_array(positions));
      owner = {array.inc_ref().ptr(), release};
      rows = rows_in(array, owner);
    }
    detail::require(rows.size() == static_cast<Index>(positions.size()) && rows.width() == width_,
                    kWrongAnswer);
    return weights_.size() == 0 ? rows : rows.weighted(detail::values_at(weights_, positions));
  }

  [[nodiscard]] detail::Moments moments(const detail::MomentsRequest& request,
                                        detail::ThreadPool& /*pool*/) const override {
    const RegainedGil gil;
    const detail::Quadrature& rule = request.quadrature;
    auto [sums, squares, products] =
        call_back(curves_.attr("moments"), request.origin, rule.main, rule.upper, rule.stride,
                  static_cast<int>(request.products), request.axes)
            .cast<std::tuple<Vector, Vector, Matrix>>();
    detail::require(sums.size() == width_ && squares.size() == width_, kWrongAnswer);
    return {std::move(sums), std::move(squares), std::move(products)};
  }

  [[nodiscard]] detail::Pass pass(const detail::Centres& centres, const Matrix& probes,
                                  detail::ThreadPool& /*pool*/) const override {
    const RegainedGil gil;
    detail::Pass pass{{}, {}, {}, detail::CurveSums(centres.rows)};
    std::tie(pass.labels, pass.margins, pass.remoteness, pass.sums.offsets, pass.sums.weights) =
        call_back(curves_.attr("run_pass"), centres.origin, centres.rows, centres.duals, probes)
            .cast<std::tuple<Labels, Eigen::VectorXf, Eigen::VectorXf, Matrix, Vector>>();
    detail::require(pass.labels.size() == size_, kWrongAnswer);
    return pass;
  }

  [[nodiscard]] Vector squares(const detail::Centres& centres, const detail::Embedding& metric,
                               detail::ThreadPool& /*pool*/) const override {
    const RegainedGil gil;
    return call_back(curves_.attr("squares"), centres.origin, centres.rows, centres.duals,
                     Vector(metric.main), Vector(metric.upper), metric.stride, Matrix(metric.basis),
                     Vector(metric.scales), metric.rest_scale)
        .cast<Vector>();
  }

 private:
  static constexpr const char* kWrongAnswer = "the source's answer has the wrong shape";

  /// A fit lets go of its rows on its own thread, which is then without the GIL.
  static void release(PyObject* array) {
    const RegainedGil gil;
    py::handle(array).dec_ref();
  }

  py::handle curves_;
  Index size_;
  Index width_;
  Vector weights_;
};

}  // namespace fmk::binding
