// Nearest centres for raw curves, with no projection.
//
// With M the metric's matrix and dual_j = M (c_j - origin), the squared distance from x to c_j is
// <c_j - origin, dual_j> - 2 <x - origin, dual_j>, plus a term that is the same for every j.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/base/stripes.hpp"
#include "fmk/detail/kernels/products.hpp"
#include "fmk/detail/kernels/rounding.hpp"
#include "fmk/detail/kernels/row_dots.hpp"

namespace fmk::detail {

/// Where a curve belongs. `margin` and `remoteness` are approximate, and in arbitrary units.
struct Assignment {
  /// kUnassigned for a curve that is not finite.
  Label label;
  /// How much larger the squared distance to the second nearest centre is.
  float margin;
  /// The summed squares of the probes' inner products with the curve's offset from its centre.
  float remoteness;
};

/// Ranks the centres in float, and settles close calls in double.
class CurveAssigner {
 public:
  static constexpr Index kBatch = 16;

  struct Scratch {
    RowMatrix<float> staged;
    RowMatrix<float> lower;
    std::array<float, kBatch> norms{};

    Scratch(const CurveAssigner& assigner, Index n_curves)
        : staged(RowMatrix<float>::Zero(std::min(kBatch, n_curves), assigner.rounded_.cols())),
          lower(RowMatrix<float>::Zero(assigner.rounded_.rows(), kBatch)) {}
  };

  /// `probes` has a row for each direction along which `Assignment::remoteness` is measured.
  CurveAssigner(const VectorView& origin, const MatrixView& centres, const MatrixView& duals,
                const Matrix& probes = {})
      : origin_(origin), centres_(centres), duals_(duals), k_(centres.rows()) {
    const Index width = origin.size();
    require(width >= 1 && width <= kMaxWidth, "a curve must have 1 to 2^22 values");
    require(centres.cols() == width && duals.cols() == width && duals.rows() == centres.rows(),
            "origin, centres and duals must agree in shape");
    require(k_ >= 1, "there must be at least one centre");
    require(probes.rows() == 0 || probes.cols() == width, "a probe must be as long as a curve");
    Matrix offsets = centres;
    for (Index j = 0; j < k_; ++j) add_scaled(-1.0, origin.data(), width, &offsets(j, 0));
    Matrix scaled_duals = duals;
    curve_scale_ = rescale(offsets);
    rescale(scaled_duals);
    // The norms that enter the bound are themselves rounded, hence the factor.
    const double error = 1.5 * relative_error(row_dots_chain(width));
    rounded_.setZero(k_ + probes.rows(), padded(width));
    terms_.resize(centres.rows());
    for (Index j = 0; j < centres.rows(); ++j) {
      const double* dual = &scaled_duals(j, 0);
      const double* centre = &offsets(j, 0);
      const double offset = dot(centre, dual, width);
      require(std::isfinite(offset), "origin, centres and duals must be finite");
      round_to_float(Vector::Map(dual, width), &rounded_(j, 0));
      const double slope = 2.0 * error * std::sqrt(dot(dual, dual, width)) + kUnderflow;
      // The second term covers duals that are consistent with the centres only up to rounding.
      const double slack = error * std::abs(offset) +
                           1e-6 * slope * std::sqrt(dot(centre, centre, width)) + kUnderflow;
      terms_[j] = {static_cast<float>(offset - slack), static_cast<float>(slack),
                   static_cast<float>(slope)};
    }
    add_probes(probes, offsets);
  }

  [[nodiscard]] const VectorView& origin() const { return origin_; }
  [[nodiscard]] const MatrixView& centres() const { return centres_; }
  [[nodiscard]] const MatrixView& duals() const { return duals_; }

  /// Calls visit(position, assignment) for each curve of the block.
  template <class Curves, class Visit>
  void assign(const Curves& curves, Block block, Scratch& scratch, Visit visit) const {
    assign(curves, block, scratch, visit,
           [&](Index i) { return curves.row(std::min(i + kBatch, curves.rows() - 1)).data(); });
  }

  /// While it reads curve i, it fetches the one at upcoming(i) into the cache.
  template <class Curves, class Visit, class Upcoming>
  void assign(const Curves& curves, Block block, Scratch& scratch, Visit visit,
              Upcoming upcoming) const {
    for (Index first = block.begin; first < block.end; first += kBatch) {
      const Index count = std::min(kBatch, block.end - first);
      std::array<const float*, kBatch> rows{};
      for (Index r = 0; r < count; ++r) {
        rows[r] = &scratch.staged(r, 0);
        scratch.norms[r] =
            stage(curves.row(first + r).data(), upcoming(first + r), &scratch.staged(r, 0));
      }
      row_dots<false>(rows.data(), count, rounded_, rounded_.cols(), scratch.lower);
      const Ranking ranking = rank(scratch);
      for (Index r = 0; r < count; ++r) {
        Label label = ranking.best[r];
        const Terms& terms = terms_[label];
        const float upper =
            ranking.least[r] + 2.0F * (terms.slack + terms.slope * scratch.norms[r]);
        float margin = ranking.second[r] - ranking.least[r];
        if (!(ranking.second[r] > upper && std::isfinite(scratch.norms[r]))) {
          label = settle(curves.row(first + r).data(), &scratch.lower(0, r), upper);
          margin = 0.0F;
        }
        visit(first + r, Assignment{label, margin, remoteness(scratch, r, label)});
      }
    }
  }

 private:
  /// A centre's value is within slack + slope |x| of the truth; `offset` has the slack taken off.
  struct Terms {
    float offset;
    float slack;
    float slope;
  };

  struct Ranking {
    std::array<float, kBatch> least;
    std::array<float, kBatch> second;
    std::array<Label, kBatch> best;
  };

  /// Multiplies by the power of two that brings the largest value near 1, and returns it.
  static double rescale(Matrix& values) {
    const double largest = largest_magnitude(values.data(), values.size());
    const double scale = std::isnormal(largest) ? std::ldexp(1.0, -std::ilogb(largest)) : 1.0;
    values *= scale;
    return scale;
  }

  /// The probes follow the duals in `rounded_`, so that one kernel serves both.
  void add_probes(Matrix probes, const Matrix& offsets) {
    rescale(probes);
    probed_centres_.resize(k_, probes.rows());
    for (Index t = 0; t < probes.rows(); ++t) {
      round_to_float(Vector::Map(&probes(t, 0), probes.cols()), &rounded_(k_ + t, 0));
      for (Index j = 0; j < k_; ++j) {
        probed_centres_(j, t) =
            static_cast<float>(dot(&offsets(j, 0), &probes(t, 0), probes.cols()));
      }
    }
  }

  [[nodiscard]] float remoteness(const Scratch& scratch, Index r, Label label) const {
    float total = 0.0F;
    for (Index t = 0; label != kUnassigned && t < probed_centres_.cols(); ++t) {
      const float offset = scratch.lower(k_ + t, r) - probed_centres_(label, t);
      total += offset * offset;
    }
    return total;
  }

  /// Writes the centred curve in float, and returns a bound on its norm.
  /// The next batch is requested a line at a time: a burst of requests would stall the loop.
  template <class Scalar, class Other>
  float stage(const Scalar* values, const Other* upcoming, float* out) const {
    constexpr Index kLine = 64 / sizeof(Other);
    constexpr float kUnderflowedNorm = 1e-15F;
    const Index width = origin_.size();
    const double* origin = origin_.data();
    const double scale = curve_scale_;
    const auto centred = [&](Index at) {
      return static_cast<float>((values[at] - origin[at]) * scale);
    };
    Packet<float> squares = broadcast(0.0F);
    Index at = 0;
    for (; at + kLanes<float> <= width; at += kLanes<float>) {
      for (Index lane = 0; lane < kLanes<float>; lane += kLine) prefetch_far(upcoming + at + lane);
      std::array<float, kLanes<float>> lanes{};
      FMK_KEEP_LOOP for (Index lane = 0; lane < kLanes<float>; ++lane) {
        lanes[lane] = centred(at + lane);
      }
      const Packet<float> packet = load(lanes.data());
      store(out + at, packet);
      squares = multiply_add(packet, packet, squares);
    }
    float total = lane_total(squares);
    for (; at < width; ++at) {
      out[at] = centred(at);
      total += out[at] * out[at];
    }
    return std::sqrt(total) + kUnderflowedNorm;
  }

  /// Turns the inner products into lower bounds, and finds each curve's lowest two.
  Ranking rank(Scratch& scratch) const {
    Ranking ranking{};
    ranking.least.fill(kInfinity);
    ranking.second.fill(kInfinity);
    const std::array<float, kBatch> norms = scratch.norms;
    for (Label label = 0; label < k_; ++label) {
      const Terms terms = terms_[label];
      float* lower = &scratch.lower(label, 0);
      FMK_KEEP_LOOP for (Index r = 0; r < kBatch; ++r) {
        const float value = lower[r] = terms.offset - 2.0F * lower[r] - terms.slope * norms[r];
        keep_two_least(value, label, ranking.least[r], ranking.second[r], ranking.best[r]);
      }
    }
    return ranking;
  }

  /// Compares the remaining centres in pairs. Measuring from a pair's midpoint avoids cancellation
  /// between large terms.
  template <class Scalar>
  [[nodiscard]] Label settle(const Scalar* curve, const float* lower, float upper) const {
    const Index width = origin_.size();
    const std::vector<double> values(curve, curve + width);
    if (!all_finite(values.data(), width)) return kUnassigned;
    std::vector<double> from_midpoint(width);
    std::vector<double> towards(width);
    Index best = -1;
    for (Index j = 0; j < k_; ++j) {
      if (std::isfinite(upper) && lower[j * kBatch] > upper) continue;
      if (best >= 0) {
        for (Index at = 0; at < width; ++at) {
          from_midpoint[at] =
              ((values[at] - centres_(j, at)) + (values[at] - centres_(best, at))) * curve_scale_;
          towards[at] = duals_(j, at) - duals_(best, at);
        }
        const double lead = dot(from_midpoint.data(), towards.data(), width);
        if (!std::isfinite(lead)) return kUnassigned;
        if (lead <= 0.0) continue;
      }
      best = j;
    }
    return static_cast<Label>(best);
  }

  const VectorView& origin_;
  const MatrixView& centres_;
  const MatrixView& duals_;
  Index k_;
  double curve_scale_ = 1.0;
  RowMatrix<float> rounded_;
  std::vector<Terms> terms_;
  /// One row for each centre, which holds its inner products with the probes.
  RowMatrix<float> probed_centres_;
};

/// Writes kUnassigned for a curve that is not finite.
template <class Curves>
void label_curves(const Curves& curves, const CurveAssigner& assigner, Label* labels,
                  const Execution& execution) {
  require(curves.cols() == assigner.origin().size(), "the curves must be as long as the model's");
  const Stripes stripes(curves.rows(), curves.cols() * (assigner.centres().rows() + 4) / 4);
  ThreadPool pool(execution);
  pool.run(stripes.count(), [&](Index stripe) {
    CurveAssigner::Scratch scratch(assigner, curves.rows());
    stripes.for_each_block(stripe, pool, [&](Block block) {
      assigner.assign(curves, block, scratch,
                      [labels](Index i, const Assignment& found) { labels[i] = found.label; });
    });
  });
}

}  // namespace fmk::detail
