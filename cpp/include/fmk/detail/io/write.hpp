// Saves a model. Writing JSON takes no library.
#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <limits>
#include <locale>
#include <random>
#include <sstream>
#include <string>
#include <utility>

#include "fmk/detail/io/npy.hpp"
#include "fmk/detail/io/zip_writer.hpp"
#include "fmk/distance.hpp"
#include "fmk/file_error.hpp"
#include "fmk/options.hpp"

namespace fmk::detail {

inline std::string metadata_of_fit(const Contents& contents, const Distance& distance,
                                   const Options& options) {
  constexpr std::array kMetrics{"mahalanobis", "truncated", "l2"};
  const Facts& facts = contents.facts;
  const bool has_p = distance.metric == Metric::mahalanobis;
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
  if (has_p) out << R"(, "p": )" << distance.p << R"(}, "p": )" << distance.p;
  if (!has_p) out << R"(}, "p": null)";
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

inline void write_contents(const Contents& contents, std::ostream& out) {
  ZipWriter zip(out);
  zip.add(kMetadata, contents.metadata);
  for (const auto& [name, array] : contents.arrays) {
    zip.add(name + ".npy", npy_header(array), {array.bytes(), array.n_bytes});
  }
  zip.finish();
}

/// Writes beside the target and renames, so that a failure leaves the old file as it was. A pipe or
/// a device is written to as it is.
inline void save_contents(const Contents& contents, const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::error_code failure;
  std::error_code ignored;
  const fs::file_status old = fs::status(path, ignored);
  const bool is_special = fs::exists(old) && !fs::is_regular_file(old);
  const fs::path target = fs::is_regular_file(old) ? fs::canonical(path, failure) : path;
  const std::string name = ".fmk-" + std::to_string(std::random_device()()) + ".tmp";
  const fs::path scratch = is_special ? target : target.parent_path() / name;
  std::ofstream file(scratch, std::ios::binary);
  write_contents(contents, file);
  file.close();
  if (!is_special) {
    if (fs::exists(old)) fs::permissions(scratch, old.permissions(), ignored);
    if (file && !failure) fs::rename(scratch, target, failure);
    fs::remove(scratch, ignored);
  }
  if (!file || failure) {
    throw FileError(FileError::Reason::inaccessible,
                    "cannot save to " + path.string() + "; check its folder, and the space left");
  }
}

}  // namespace fmk::detail
