// How many rows lie near a border between clusters: the measure behind the choice of p and of k.
#pragma once

#include <algorithm>

#include "fmk/detail/search/hartigan/gram_hartigan.hpp"

namespace fmk::detail {

/// The share of rows whose margin is below a quarter. A margin is 1 at a centre and 0 on a border.
///
/// Margins use Hartigan's costs. Plain distances would flatter wide data, where each row pulls its
/// own centre a long way towards itself.
inline double crowding(const GramView<float>& gram, const LabelsView& labels, Index k) {
  constexpr float kNearBorder = 0.25F;
  const Index n = gram.rows();
  Eigen::ArrayXf sizes = Eigen::ArrayXf::Zero(k);
  RowMatrix<float> pulls = RowMatrix<float>::Zero(k, n);
  for (Index i = 0; i < n; ++i) {
    ++sizes[labels[i]];
    pulls.row(labels[i]) += gram.row(i);
  }
  // The inner products of the centres with the rows, one column for each row, and with one another.
  const Eigen::ArrayXf shares = sizes.max(1.0F).inverse();
  const Eigen::ArrayXXf with_rows = pulls.array().colwise() * shares;
  Eigen::ArrayXXf with_centres = Eigen::ArrayXXf::Zero(k, k);
  for (Index i = 0; i < n; ++i) with_centres.col(labels[i]) += with_rows.col(i) * shares[labels[i]];
  const Eigen::ArrayXf norms = with_centres.matrix().diagonal();
  const Eigen::ArrayXf joining = sizes / (sizes + 1.0F);

  Index n_near = 0;
  for (Index i = 0; i < n; ++i) {
    const Label own = labels[i];
    const auto squares = gram(i, i) - 2.0F * with_rows.col(i) + norms;
    const auto between = norms - 2.0F * with_centres.col(own) + norms[own];
    const float staying = squares(own) * sizes[own] / std::max(sizes[own] - 1.0F, 1.0F);
    const auto slack = squares * joining - staying - kNearBorder * between;
    Index n_borders = 0;
    for (Index other = 0; other < k; ++other) {
      n_borders += static_cast<Index>(other != own && sizes[other] > 0.0F && slack(other) < 0.0F);
    }
    n_near += static_cast<Index>(n_borders > 0);
  }
  return static_cast<double>(n_near) / static_cast<double>(n);
}

}  // namespace fmk::detail
