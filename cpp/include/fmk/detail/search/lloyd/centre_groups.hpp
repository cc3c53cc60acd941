// Many centres, dealt into groups of neighbours and packed for the panel kernel.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "fmk/detail/kernels/panel_dots.hpp"
#include "fmk/detail/kernels/rounding.hpp"

namespace fmk::detail {

/// Each centre has a slot. A group is a run of slots, made of whole panels.
class CentreGroups {
 public:
  static constexpr Index kPanelWidth = std::max<Index>(16, 2 * kLanes<float>);
  static constexpr Index kMostGroups = 64;

  static Index group_size(Index k) { return kPanelWidth * ceil_div(k, kPanelWidth * kMostGroups); }
  static Index group_count(Index k) { return ceil_div(k, group_size(k)); }

  explicit CentreGroups(const Matrix& centres)
      : size_(group_size(centres.rows())),
        labels_(centres.rows()),
        slots_(centres.rows()),
        panels_(group_count(centres.rows()) * size_ / kPanelWidth,
                Panel<float, kPanelWidth>::Zero(centres.cols(), kPanelWidth)),
        offsets_(Eigen::ArrayXf::Constant(group_count(centres.rows()) * size_, kInfinity)) {
    std::iota(labels_.begin(), labels_.end(), 0);
    gather_neighbours(centres, 0, centres.rows());
    for (Index slot = 0; slot < centres.rows(); ++slot) slots_[labels_[slot]] = slot;
  }

  void pack(const RoundedCentres& centres, Label label, const Bracket& bracket) {
    const Index slot = slots_[label];
    auto column = panels_[slot / kPanelWidth].col(slot % kPanelWidth);
    column = centres.values.row(label).head(column.size()).transpose();
    offsets_[slot] = bracket.shrunk(centres.squared_norms[label]);
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index slot_of(Label label) const { return slots_[label]; }
  [[nodiscard]] Index group_of(Label label) const { return slots_[label] / size_; }
  [[nodiscard]] Label label_at(Index slot) const { return labels_[slot]; }

  /// The panel that starts at `slot`, and its shrunk squared norms: infinite for empty slots.
  [[nodiscard]] const auto& panel(Index slot) const { return panels_[slot / kPanelWidth]; }
  [[nodiscard]] const float* offsets(Index slot) const { return &offsets_[slot]; }

 private:
  /// Splits along the widest coordinate, as a k-d tree does.
  void gather_neighbours(const Matrix& centres, Index begin, Index end) {
    if (end - begin <= size_) return;
    const auto first = labels_.begin();
    Eigen::RowVectorXd low = centres.row(labels_[begin]);
    Eigen::RowVectorXd high = low;
    for (Index slot = begin; slot < end; ++slot) {
      low = low.cwiseMin(centres.row(labels_[slot]));
      high = high.cwiseMax(centres.row(labels_[slot]));
    }
    Index axis = 0;
    (high - low).maxCoeff(&axis);
    const Index middle = begin + size_ * (ceil_div(end - begin, size_) / 2);
    std::nth_element(first + begin, first + middle, first + end,
                     [&](Label a, Label b) { return centres(a, axis) < centres(b, axis); });
    gather_neighbours(centres, begin, middle);
    gather_neighbours(centres, middle, end);
  }

  Index size_;
  std::vector<Label> labels_;
  std::vector<Index> slots_;
  std::vector<Panel<float, kPanelWidth>> panels_;
  Eigen::ArrayXf offsets_;
};

}  // namespace fmk::detail
