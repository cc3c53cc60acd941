// The C calls that read a model, and apply it to curves.
#include <algorithm>
#include <cstdint>
#include <string>

#include "border.hpp"

namespace {

using fmk::FittedModel;
using fmk::Index;
using namespace fmk::c;

void require_room(const void* out, std::size_t capacity, Index needed) {
  if (needed > 0) not_null(out, "out");
  if (capacity >= static_cast<std::size_t>(needed)) return;
  throw std::invalid_argument("out has room for " + std::to_string(capacity) + " values, but " +
                              std::to_string(needed) + " are needed");
}

template <class Out, class Value>
fmk_status read_number(const fmk_model* model, Value (FittedModel::*number)() const, Out* out) {
  return guarded([&] {
    *not_null(out, "out") = static_cast<Out>((not_null(model, "model")->fitted.*number)());
  });
}

template <class Out, class Values>
fmk_status read_array(const fmk_model* model, Values (FittedModel::*array)() const, Out* out,
                      std::size_t capacity) {
  return guarded([&] {
    const Values values = (not_null(model, "model")->fitted.*array)();
    require_room(out, capacity, values.size());
    std::copy_n(values.data(), values.size(), out);
  });
}

enum class Results : std::uint8_t { one_a_curve, one_a_cluster };

template <class Scalar, class Out, class Method>
fmk_status apply(const fmk_model* model, const Scalar* curves, std::size_t n_curves,
                 std::size_t n_values, Out* out, std::size_t capacity, Results results,
                 Method method) {
  return guarded([&] {
    const FittedModel& fitted = not_null(model, "model")->fitted;
    const auto rows = curves_at(curves, n_curves, n_values);
    require_room(out, capacity,
                 rows.rows() * (results == Results::one_a_curve ? 1 : fitted.n_clusters()));
    const auto found = method(fitted, rows);
    std::copy_n(found.data(), found.size(), out);
  });
}

template <class... Arguments>
fmk_status predict(Arguments... arguments) {
  return apply(arguments..., Results::one_a_curve,
               [](const FittedModel& model, const auto& rows) { return model.predict(rows); });
}

template <class... Arguments>
fmk_status transform(Arguments... arguments) {
  return apply(arguments..., Results::one_a_cluster,
               [](const FittedModel& model, const auto& rows) { return model.transform(rows); });
}

template <class... Arguments>
fmk_status predict_proba(Arguments... arguments) {
  return apply(
      arguments..., Results::one_a_cluster,
      [](const FittedModel& model, const auto& rows) { return model.predict_proba(rows); });
}

template <class... Arguments>
fmk_status is_outlier(Arguments... arguments) {
  return apply(arguments..., Results::one_a_curve,
               [](const FittedModel& model, const auto& rows) { return model.is_outlier(rows); });
}

}  // namespace

fmk_status fmk_n_clusters(const fmk_model* model, size_t* out) {
  return read_number(model, &FittedModel::n_clusters, out);
}

fmk_status fmk_n_points(const fmk_model* model, size_t* out) {
  return read_number(model, &FittedModel::n_points, out);
}

fmk_status fmk_n_channels(const fmk_model* model, size_t* out) {
  return read_number(model, &FittedModel::n_channels, out);
}

fmk_status fmk_channels_first(const fmk_model* model, int32_t* out) {
  return read_number(model, &FittedModel::channels_first, out);
}

fmk_status fmk_p(const fmk_model* model, double* out) {
  return read_number(model, &FittedModel::p, out);
}

fmk_status fmk_inertia(const fmk_model* model, double* out) {
  return read_number(model, &FittedModel::inertia, out);
}

fmk_status fmk_n_labels(const fmk_model* model, size_t* out) {
  return guarded([&] { *not_null(out, "out") = not_null(model, "model")->fitted.labels().size(); });
}

fmk_status fmk_grid(const fmk_model* model, double* out, size_t capacity) {
  return read_array(model, &FittedModel::grid, out, capacity);
}

fmk_status fmk_centres(const fmk_model* model, double* out, size_t capacity) {
  return read_array(model, &FittedModel::centres, out, capacity);
}

fmk_status fmk_labels(const fmk_model* model, int32_t* out, size_t capacity) {
  return read_array(model, &FittedModel::labels, out, capacity);
}

fmk_status fmk_predict_double(const fmk_model* model, const double* curves, size_t n_curves,
                              size_t n_values, int32_t* out, size_t capacity) {
  return predict(model, curves, n_curves, n_values, out, capacity);
}

fmk_status fmk_predict_float(const fmk_model* model, const float* curves, size_t n_curves,
                             size_t n_values, int32_t* out, size_t capacity) {
  return predict(model, curves, n_curves, n_values, out, capacity);
}

fmk_status fmk_transform_double(const fmk_model* model, const double* curves, size_t n_curves,
                                size_t n_values, double* out, size_t capacity) {
  return transform(model, curves, n_curves, n_values, out, capacity);
}

fmk_status fmk_transform_float(const fmk_model* model, const float* curves, size_t n_curves,
                               size_t n_values, double* out, size_t capacity) {
  return transform(model, curves, n_curves, n_values, out, capacity);
}

fmk_status fmk_predict_proba_double(const fmk_model* model, const double* curves, size_t n_curves,
                                    size_t n_values, double* out, size_t capacity) {
  return predict_proba(model, curves, n_curves, n_values, out, capacity);
}

fmk_status fmk_predict_proba_float(const fmk_model* model, const float* curves, size_t n_curves,
                                   size_t n_values, double* out, size_t capacity) {
  return predict_proba(model, curves, n_curves, n_values, out, capacity);
}

fmk_status fmk_is_outlier_double(const fmk_model* model, const double* curves, size_t n_curves,
                                 size_t n_values, uint8_t* out, size_t capacity) {
  return is_outlier(model, curves, n_curves, n_values, out, capacity);
}

fmk_status fmk_is_outlier_float(const fmk_model* model, const float* curves, size_t n_curves,
                                size_t n_values, uint8_t* out, size_t capacity) {
  return is_outlier(model, curves, n_curves, n_values, out, capacity);
}
