// The metadata of a model that C++ has fitted. Writing JSON takes no library.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <locale>
#include <sstream>
#include <string>
#include <utility>

#include "fmk/detail/io/contents.hpp"
#include "fmk/distance.hpp"
#include "fmk/options.hpp"

namespace fmk::detail {

inline std::string metadata_of_fit(const Contents& contents, const Distance& distance,
                                   const Options& options) {
  constexpr std::array kMetrics{"mahalanobis", "truncated", "l2"};
  const Facts& facts = contents.facts;
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(16);
  out << std::scientific << R"({"format": ")" << kFormat << R"(", "version": )" << kFormatVersion;
  const char* before = R"(, "arrays": [")";
  for (const auto& named : contents.arrays) out << std::exchange(before, R"(", ")") << named.first;
  out << R"("], "parameters": {"n_clusters": )" << options.n_clusters;
  out << R"(, "metric": ")" << kMetrics.at(static_cast<std::size_t>(distance.metric));
  out << R"(", "algorithm": ")" << (options.algorithm == Algorithm::lloyd ? "lloyd" : "hartigan");
  out << R"(", "n_components": )" << distance.n_components << R"(, "max_iter": )"
      << options.max_iter;
  // JSON has no infinity, and the largest double stops a search just as soon.
  const double tol = std::min(options.tol, std::numeric_limits<double>::max());
  out << R"(, "tol": )" << tol << R"(, "random_state": )" << options.seed;
  if (options.initial_centres.size() == 0) {
    out << R"(, "init": ")" << (options.init == Init::random ? "random" : "k-means++");
    out << R"(", "n_init": )" << options.n_init;
  }
  if (facts.p && distance.p > 0.0) out << R"(, "p": )" << distance.p;
  if (facts.p) out << R"(}, "p": )" << *facts.p;
  if (!facts.p) out << R"(}, "p": null)";
  out << R"(, "curve_shape": [)" << facts.n_points;
  if (facts.n_channels > 1) out << ", " << facts.n_channels;
  out << R"(], "channels_first": false, "names": null, "rest_scale": )" << facts.rest_scale;
  out << R"(, "inertia": )" << facts.inertia << R"(, "n_iter": )" << facts.n_iter;
  out << R"(, "variance": )" << facts.variance.value_or(0.0) << R"(, "scatter": )" << facts.scatter;
  out << R"(, "names_are_text": true, "steps": [], "has_detector": false)";
  out << R"(, "normalize": null, "normalizes_filled": false)";
  out << R"(, "selection": null, "diagnoses": []})";
  return out.str();
}

}  // namespace fmk::detail
