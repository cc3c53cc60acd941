// A model as its file holds it. docs/reference/file-format.md describes the format.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/types.hpp"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "fmk's model files are read and written on little-endian processors only"
#endif

namespace fmk::detail {

inline constexpr const char* kFormat = "fmk.FunctionalKMeans";
inline constexpr const char* kTrajectoryFormat = "fmk.TrajectoryMixture";
inline constexpr const char* kMetadata = "metadata.json";
inline constexpr int kFormatVersion = 6;
inline constexpr Index kAnyLength = -1;

/// What `load` reports as damage.
inline void expect(bool holds, const std::string& fault) {
  if (!holds) throw std::invalid_argument(fault);
}

struct Array {
  /// NumPy's name for it, such as "<f8".
  std::string type;
  std::vector<Index> shape;
  std::size_t n_bytes = 0;
  /// The bytes, where they can be read as doubles without a copy.
  std::vector<double> words;

  void allocate(std::size_t size) {
    n_bytes = size;
    words.resize(size / sizeof(double) + 1);
  }
  [[nodiscard]] char* bytes() { return reinterpret_cast<char*>(words.data()); }
  [[nodiscard]] const char* bytes() const { return reinterpret_cast<const char*>(words.data()); }
};

/// What C++ needs of the metadata.
struct Facts {
  Index n_points = 0;
  Index n_channels = 1;
  bool channels_first = false;
  /// Empty for the metrics that have none.
  std::optional<double> p;
  double rest_scale = 0.0;
  /// Whether the metric keeps only its leading components, which only a warm start needs to know.
  bool is_low_rank = false;
  double inertia = 0.0;
  Index n_iter = 0;
  /// The variance behind soft memberships. A file of version 1 has none.
  std::optional<double> variance;
  /// The training curves' variance under L2, which only Python's streams use.
  double scatter = 0.0;
  /// What happens to a curve before it is measured, in order.
  std::vector<std::string> steps;
  /// The name of the normalisation, if that is one of the steps.
  std::string normalization;
  /// Whether a curve with gaps takes its offset and gain from the filled curve.
  bool normalizes_filled = false;
  bool has_detector = false;
  /// Whether a curve that cannot be measured gets the label -1, and not an error.
  bool skips_invalid = false;
  /// The names of a mixture's columns of covariates.
  std::vector<std::string> covariates;
  Index version = kFormatVersion;

  [[nodiscard]] bool has_step(const std::string& name) const {
    return std::find(steps.begin(), steps.end(), name) != steps.end();
  }

  [[nodiscard]] Index size() const { return n_points * n_channels; }
};

struct Contents {
  std::string metadata;
  Facts facts;
  std::map<std::string, Array> arrays;

  [[nodiscard]] bool has(const std::string& name) const { return arrays.count(name) != 0; }

  /// Stores a vector or a row-major matrix, of doubles, labels or flags.
  template <class Plain>
  void put(const std::string& name, const Plain& values) {
    using Scalar = typename Plain::Scalar;
    Array& array = arrays[name];
    array.type = std::is_same_v<Scalar, double> ? "<f8" : "<i4";
    if (std::is_same_v<Scalar, bool>) array.type = "|b1";
    array.shape = {values.rows()};
    if (!Plain::IsVectorAtCompileTime) array.shape.push_back(values.cols());
    array.allocate(values.size() * sizeof(Scalar));
    std::copy_n(reinterpret_cast<const char*>(values.data()), array.n_bytes, array.bytes());
  }

  [[nodiscard]] Eigen::Map<const Vector> vector(const std::string& name, Index size) const {
    const Array& array = floats(name, {size});
    return {array.words.data(), array.shape[0]};
  }

  [[nodiscard]] Eigen::Map<const Matrix> matrix(const std::string& name, Index rows,
                                                Index columns) const {
    const Array& array = floats(name, {rows, columns});
    return {array.words.data(), array.shape[0], array.shape[1]};
  }

  /// A vector comes as one column.
  [[nodiscard]] RowMatrix<Label> integers(const std::string& name,
                                          const std::vector<Index>& shape) const {
    const Array& array = shaped(name, "<i4", shape);
    RowMatrix<Label> values(array.shape[0], shape.size() == 2 ? array.shape[1] : 1);
    std::copy_n(array.bytes(), array.n_bytes, reinterpret_cast<char*>(values.data()));
    return values;
  }

 private:
  [[nodiscard]] const Array& shaped(const std::string& name, const std::string& type,
                                    const std::vector<Index>& shape) const {
    expect(has(name), name + " is missing");
    const Array& array = arrays.at(name);
    const auto fits = [](Index want, Index got) { return want == kAnyLength || want == got; };
    expect(array.type == type &&
               std::equal(shape.begin(), shape.end(), array.shape.begin(), array.shape.end(), fits),
           name + " has the wrong type or shape");
    return array;
  }

  [[nodiscard]] const Array& floats(const std::string& name,
                                    const std::vector<Index>& shape) const {
    const Array& array = shaped(name, "<f8", shape);
    const auto size = static_cast<Index>(array.n_bytes / sizeof(double));
    expect(all_finite(array.words.data(), size), name + " is not finite");
    return array;
  }
};

}  // namespace fmk::detail
