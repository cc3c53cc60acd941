// The C calls that fit a model.
#include <algorithm>
#include <cstring>
#include <thread>

#include "border.hpp"
#include "fmk/fit.hpp"

namespace {

using namespace fmk;
using namespace fmk::c;
using detail::require;

fmk_options default_options() {
  const Distance distance;
  const Options search;
  fmk_options options{};
  options.size = sizeof options;
  options.n_clusters = search.n_clusters;
  options.n_channels = distance.n_channels;
  options.n_components = distance.n_components;
  options.max_iter = search.max_iter;
  options.sets_strays_aside = 1;
  return options;
}

void check_size(std::size_t size) {
  // The first release's struct ends with n_threads.
  constexpr std::size_t kFirstSize =
      offsetof(fmk_options, n_threads) + sizeof(fmk_options::n_threads);
  require(size >= kFirstSize, "the options' size is too small; fill them with fmk_default_options");
  require(size <= sizeof(fmk_options),
          "the options' size is larger than this library knows; upgrade it");
}

/// The fields that an older program lacks keep their defaults.
fmk_options completed(const fmk_options* given) {
  fmk_options options = default_options();
  if (given == nullptr) return options;
  check_size(given->size);
  std::memcpy(&options, given, given->size);
  return options;
}

Vector vector_at(const double* values, Index size) {
  return values == nullptr ? Vector() : Vector::Map(values, size);
}

Distance distance_in(const fmk_options& given, Index n_values) {
  require(given.metric >= FMK_MAHALANOBIS && given.metric <= FMK_L2, "the metric is unknown");
  Distance distance;
  distance.n_channels = count_of(given.n_channels, "n_channels");
  require(distance.n_channels >= 1 && n_values % distance.n_channels == 0,
          "n_values must be a multiple of n_channels");
  distance.grid = vector_at(given.grid, n_values / distance.n_channels);
  distance.channel_weights = vector_at(given.channel_weights, distance.n_channels);
  distance.metric = static_cast<Metric>(given.metric);
  distance.p = given.p;
  distance.n_components = count_of(given.n_components, "n_components");
  return distance;
}

Options search_in(const fmk_options& given, Index n_curves, Index n_values) {
  require(given.algorithm == FMK_HARTIGAN || given.algorithm == FMK_LLOYD,
          "the algorithm is unknown");
  Options options;
  options.n_clusters = count_of(given.n_clusters, "n_clusters");
  detail::check_options(options, n_curves);  // before so many initial centres are read
  options.algorithm = given.algorithm == FMK_LLOYD ? Algorithm::lloyd : Algorithm::hartigan;
  if (given.initial_centres != nullptr) {
    options.initial_centres = Matrix::Map(given.initial_centres, options.n_clusters, n_values);
  }
  options.n_init = count_of(given.n_init, "n_init");
  options.max_iter = count_of(given.max_iter, "max_iter");
  options.tol = given.tol;
  options.sample_weight = vector_at(given.sample_weight, n_curves);
  options.seed = given.seed;
  options.sets_strays_aside = given.sets_strays_aside != 0;
  return options;
}

template <class Scalar>
fmk_status fit_model(const Scalar* curves, std::size_t n_curves, std::size_t n_values,
                     const fmk_options* given, fmk_model** model) {
  return make_model(model, [&] {
    const fmk_options options = completed(given);
    const auto rows = curves_at(curves, n_curves, n_values);
    const int n_cores = std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
    return fit(rows, distance_in(options, rows.cols()),
               search_in(options, rows.rows(), rows.cols()),
               {options.n_threads == 0 ? n_cores : options.n_threads, {}});
  });
}

}  // namespace

fmk_status fmk_default_options(fmk_options* options, size_t size) {
  return guarded([&] {
    check_size(size);
    fmk_options defaults = default_options();
    defaults.size = size;
    std::memcpy(not_null(options, "options"), &defaults, size);
  });
}

fmk_status fmk_fit_double(const double* curves, size_t n_curves, size_t n_values,
                          const fmk_options* options, fmk_model** model) {
  return fit_model(curves, n_curves, n_values, options, model);
}

fmk_status fmk_fit_float(const float* curves, size_t n_curves, size_t n_values,
                         const fmk_options* options, fmk_model** model) {
  return fit_model(curves, n_curves, n_values, options, model);
}
