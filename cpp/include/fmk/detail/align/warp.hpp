// The monotone warp that brings a curve nearest to a template, by dynamic programming in a band.
//
// A warp is given by its offset, the warped position less the template's, at knots that lie
// `spacing` points apart. It is straight between them, and 0 at both ends. Its cost is the summed
// squared difference from the template, plus penalties on its slopes and on their changes.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmk/detail/align/shift.hpp"
#include "fmk/detail/kernels/simd.hpp"

namespace fmk::detail {

struct WarpRule {
  Index spacing;
  /// The bounds on the offset's rise from one knot to the next, which bound the warp's slope.
  Index least_rise;
  Index most_rise;
  /// The costs of a squared rise, and of a squared change in the rise.
  double stretching;
  double bending;

  [[nodiscard]] Index n_rises() const { return most_rise - least_rise + 1; }
};

/// One thread's workspace. Rows of its tables run over the offsets, so that the loops vectorise.
class Warper {
 public:
  Warper(const AlignmentProblem& problem, const WarpRule& rule)
      : problem_(&problem),
        rule_(rule),
        width_(2 * problem.band + 1),
        n_segments_((problem.n_points() - 1) / rule.spacing),
        squares_(Table::Zero(rule.spacing, width_ + kRun)),
        totals_(Table::Constant((n_segments_ + 1) * rule.n_rises(), width_ + kRun, kNever)),
        bends_(Table::NullaryExpr(rule.n_rises(), rule.n_rises(),
                                  [&](Index a, Index b) { return bend(a, b); })),
        on_path_(rule.spacing) {
    totals(-1, rule.least_rise)[problem.band] = 0.0;
  }

  /// Writes the offset at each knot.
  void find(Index curve, Eigen::Ref<RowVector> offsets) {
    std::vector<Vector> channels(problem_->n_channels);
    for (Index channel = 0; channel < problem_->n_channels; ++channel) {
      problem_->read_extended(curve, channel, channels[channel]);
    }
    for (Index segment = 0; segment < n_segments_; ++segment) {
      measure(channels, segment);
      for (Index rise = rule_.least_rise; rise <= rule_.most_rise; ++rise) extend(segment, rise);
    }
    trace_back(offsets);
  }

 private:
  using Table = Eigen::Array<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  static constexpr double kNever = std::numeric_limits<double>::infinity();
  /// The number of offsets that are processed together. The tables' rows are padded by this number.
  static constexpr Index kPackets = 7;
  static constexpr Index kRun = kPackets * kLanes<double>;

  /// The least cost of a warp whose last segment has this rise, indexed by the offset at its end.
  [[nodiscard]] double* totals(Index segment, Index rise) {
    return &totals_((segment + 1) * rule_.n_rises() + rise - rule_.least_rise, 0);
  }

  [[nodiscard]] double bend(Index rise, Index next) const {
    return rule_.bending * static_cast<double>((next - rise) * (next - rise));
  }

  /// The squared difference from each of the segment's points of the template, at each offset.
  void measure(const std::vector<Vector>& channels, Index segment) {
    squares_.setZero();
    for (Index channel = 0; channel < problem_->n_channels; ++channel) {
      for (Index step = 0; step < rule_.spacing; ++step) {
        const Index point = segment * rule_.spacing + step;
        const double target = problem_->pattern[channel * problem_->n_points() + point];
        squares_.row(step).head(width_) +=
            (channels[channel].segment(point, width_).array() - target).square();
      }
    }
  }

  /// The least cost of each warp that ends with this segment and this rise.
  void extend(Index segment, Index rise) {
    // The offsets at the segment's start for which it ends inside the band too.
    const Index first = std::max<Index>(0, -rise);
    const Index count = width_ - std::abs(rise);
    if (count <= 0) return;
    for (Index step = 0; step < rule_.spacing; ++step) {
      const double along = static_cast<double>(rise * step) / static_cast<double>(rule_.spacing);
      on_path_[step] = &squares_(step, first + static_cast<Index>(std::floor(along + 0.5)));
    }
    const double* earlier = totals(segment - 1, rule_.least_rise) + first;
    const double stretching = rule_.stretching * static_cast<double>(rise * rise);
    // The first segment has no bend, and starts from the one row of totals that is finite.
    const Index n_before = segment == 0 ? 1 : rule_.n_rises();
    const double* bends = &bends_(segment == 0 ? 0 : rise - rule_.least_rise, 0);
    const Index stride = totals_.cols();
    double* best = totals(segment, rise) + first + rise;
    for (Index at = 0; at < count; at += kRun) {
      Packet<double> least[kPackets];
      FMK_UNROLL for (auto& packet : least) packet = broadcast(kNever);
      for (Index before = 0; before < n_before; ++before) {
        const double* costs = earlier + before * stride + at;
        FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
          least[p] =
              smaller(least[p], add(load(costs + p * kLanes<double>), broadcast(bends[before])));
        }
      }
      for (const double* squares : on_path_) {
        FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
          least[p] = add(least[p], load(squares + at + p * kLanes<double>));
        }
      }
      FMK_UNROLL for (Index p = 0; p < kPackets; ++p) {
        store(best + at + p * kLanes<double>, add(least[p], broadcast(stretching)));
      }
    }
    // The last run has overshot into offsets that this rise cannot reach.
    std::fill_n(best + count, std::max<Index>(-rise, 0), kNever);
  }

  void trace_back(Eigen::Ref<RowVector>& offsets) {
    Index at = problem_->band;
    Index next = 0;
    offsets[n_segments_] = 0.0;
    for (Index segment = n_segments_ - 1; segment >= 0; --segment) {
      const auto total = [&](Index rise) {
        return totals(segment, rise)[at] + (segment + 1 < n_segments_ ? bend(rise, next) : 0.0);
      };
      Index best = 0;
      for (Index rise = rule_.least_rise; rise <= rule_.most_rise; ++rise) {
        if (total(rise) < total(best)) best = rise;
      }
      next = best;
      at -= best;
      offsets[segment] = static_cast<double>(at - problem_->band);
    }
  }

  const AlignmentProblem* problem_;
  WarpRule rule_;
  Index width_;
  Index n_segments_;
  Table squares_;
  Table totals_;
  Table bends_;
  /// For each point of a segment, its squared differences along one rise.
  std::vector<const double*> on_path_;
};

/// Returns one row for each curve, which holds its warp's offsets at the knots.
inline Matrix best_warps(const AlignmentProblem& problem, const WarpRule& rule,
                         const Execution& execution) {
  problem.check();
  require(rule.spacing >= 1 && (problem.n_points() - 1) % rule.spacing == 0,
          "the knots must divide the grid evenly");
  require(-rule.spacing < rule.least_rise && rule.least_rise <= 0 && rule.most_rise >= 0 &&
              rule.most_rise <= problem.n_points() && rule.stretching >= 0.0 && rule.bending >= 0.0,
          "a warp must rise, and its penalties must not be negative");
  Matrix offsets(problem.curves.rows(), (problem.n_points() - 1) / rule.spacing + 1);
  for_each_curve(offsets.rows(), execution, [&] {
    return [&, warper = Warper(problem, rule)](Index i) mutable { warper.find(i, offsets.row(i)); };
  });
  return offsets;
}

}  // namespace fmk::detail
