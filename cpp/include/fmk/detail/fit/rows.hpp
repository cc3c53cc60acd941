// Curves in memory, in float or double. Taking some of them copies none.
#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <utility>
#include <variant>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/stripes.hpp"

namespace fmk::detail {

using Positions = std::vector<Index>;

/// What the kernels need of a matrix.
template <class Scalar>
struct RowList {
  const Scalar* values;
  Index stride;
  Index n_rows;
  Index n_cols;
  /// Which rows of the array these are. Null stands for all.
  const Index* places;

  [[nodiscard]] Index rows() const { return n_rows; }
  [[nodiscard]] Index cols() const { return n_cols; }
  [[nodiscard]] auto row(Index i) const {
    const Scalar* first = values + stride * (places == nullptr ? i : places[i]);
    return Eigen::Matrix<Scalar, 1, Eigen::Dynamic>::Map(first, n_cols);
  }
};

/// The positions of the curves whose weight is above 0. Empty weights stand for n ones.
inline Positions weighted_positions(const VectorView& weights, Index n) {
  Positions positions;
  positions.reserve(n);
  for (Index i = 0; i < n; ++i) {
    if (weights.size() == 0 || weights[i] > 0.0) positions.push_back(i);
  }
  return positions;
}

class Rows {
 public:
  Rows() = default;

  /// A view of the curves, which must outlive it unless `owner` keeps them.
  template <class Scalar>
  explicit Rows(const Eigen::Ref<const RowMatrix<Scalar>>& curves,
                std::shared_ptr<const void> owner = {})
      : values_(curves.data()),
        stride_(curves.outerStride()),
        size_(curves.rows()),
        width_(curves.cols()),
        owner_(std::move(owner)) {}

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index width() const { return width_; }
  /// Empty weights stand for ones.
  [[nodiscard]] const Vector& weights() const { return weights_; }
  [[nodiscard]] double weight(Index i) const { return weights_.size() == 0 ? 1.0 : weights_[i]; }

  [[nodiscard]] Rows weighted(Vector weights) const {
    require(weights.size() == 0 || weights.size() == size_, "weights need one value a curve");
    Rows same = *this;
    same.weights_ = (weights.array() == 1.0).all() ? Vector() : std::move(weights);
    return same;
  }

  /// The curves at ascending positions, with their weights.
  [[nodiscard]] Rows take(const Positions& positions) const {
    if (static_cast<Index>(positions.size()) == size_) return *this;
    Rows some;
    some.values_ = values_;
    some.stride_ = stride_;
    some.size_ = static_cast<Index>(positions.size());
    some.width_ = width_;
    some.owner_ = owner_;
    some.places_ = positions;
    if (!places_.empty()) {
      for (Index& place : some.places_) place = places_[place];
    }
    return weights_.size() == 0 ? some : some.weighted(values_at(weights_, positions));
  }

  /// Releases the values. Only the sizes may be read afterwards.
  void let_go() { owner_.reset(); }

  /// Calls the function with a RowList of the right type.
  template <class Function>
  auto visit(Function function) const {  // NOLINT(modernize-use-nodiscard): it may be void
    if (const auto* floats = std::get_if<const float*>(&values_)) return function(list(*floats));
    return function(list(std::get<const double*>(values_)));
  }

  /// Each curve of the block, less the curve that anchor_of(its position) points to.
  template <class AnchorOf>
  [[nodiscard]] Matrix offsets(Block block, AnchorOf anchor_of) const {
    Matrix out(block.size(), width_);
    visit([&](const auto& curves) {
      for (Index i = block.begin; i < block.end; ++i) {
        const auto* curve = curves.row(i).data();
        const double* anchor = anchor_of(i);
        double* offset = &out(i - block.begin, 0);
        for (Index at = 0; at < curves.cols(); ++at) offset[at] = curve[at] - anchor[at];
      }
    });
    return out;
  }

 private:
  template <class Scalar>
  RowList<Scalar> list(const Scalar* values) const {
    return {values, stride_, size_, width_, places_.empty() ? nullptr : places_.data()};
  }

  std::variant<const double*, const float*> values_;
  Index stride_ = 0;
  Index size_ = 0;
  Index width_ = 0;
  Positions places_;
  Vector weights_;
  std::shared_ptr<const void> owner_;
};

}  // namespace fmk::detail
