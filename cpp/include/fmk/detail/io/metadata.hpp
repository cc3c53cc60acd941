// The metadata of a model that C++ has fitted.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <string>

#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/io/json.hpp"
#include "fmk/distance.hpp"
#include "fmk/options.hpp"

namespace fmk::detail {

/// Python shows these as the estimator's parameters.
inline nlohmann::json parameters_of_fit(const Distance& distance, const Options& options) {
  constexpr std::array kMetrics{"mahalanobis", "truncated", "l2"};
  nlohmann::json parameters;
  parameters["n_clusters"] = options.n_clusters;
  parameters["metric"] = kMetrics.at(static_cast<std::size_t>(distance.metric));
  parameters["n_components"] = distance.n_components;
  parameters["algorithm"] = options.algorithm == Algorithm::lloyd ? "lloyd" : "hartigan";
  parameters["max_iter"] = options.max_iter;
  // JSON has no infinity, and the largest double stops a search just as soon.
  parameters["tol"] = std::min(options.tol, std::numeric_limits<double>::max());
  parameters["trim"] = options.sets_strays_aside ? nlohmann::json("gross") : nlohmann::json(0.0);
  parameters["random_state"] = options.seed;
  if (options.initial_centres.size() == 0) {
    parameters["init"] = options.init == Init::random ? "random" : "k-means++";
    if (options.n_init > 0) parameters["n_init"] = options.n_init;
  }
  if (distance.metric == Metric::mahalanobis && distance.p > 0.0) parameters["p"] = distance.p;
  return parameters;
}

inline std::string metadata_of_fit(const Contents& contents, const Distance& distance,
                                   const Options& options) {
  using nlohmann::json;
  const Facts& facts = contents.facts;
  json metadata;
  metadata["format"] = kFormat;
  metadata["version"] = kFormatVersion;
  for (const auto& named : contents.arrays) metadata["arrays"].push_back(named.first);
  metadata["parameters"] = parameters_of_fit(distance, options);
  metadata["curve_shape"].push_back(facts.n_points);
  if (facts.n_channels > 1) metadata["curve_shape"].push_back(facts.n_channels);
  metadata["channels_first"] = false;
  metadata["names"] = nullptr;
  metadata["names_are_text"] = true;
  metadata["steps"] = json::array();
  metadata["normalize"] = nullptr;
  metadata["normalizes_filled"] = false;
  metadata["has_detector"] = false;
  metadata["p"] = facts.p ? json(*facts.p) : json();
  metadata["rest_scale"] = facts.rest_scale;
  metadata["is_low_rank"] = facts.is_low_rank;
  metadata["variance"] = facts.variance.value_or(0.0);
  metadata["scatter"] = facts.scatter;
  metadata["inertia"] = facts.inertia;
  metadata["n_iter"] = facts.n_iter;
  metadata["selection"] = nullptr;
  metadata["diagnoses"] = json::array();
  return metadata.dump();
}

}  // namespace fmk::detail
