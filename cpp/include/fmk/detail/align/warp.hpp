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

/// The work on one curve. Rows of its tables run over the offsets, so that the loops vectorise.
class Warper {
 public:
  Warper(const AlignmentProblem& problem, const WarpRule& rule)
      : problem_(&problem),
        rule_(rule),
        width_(2 * problem.band + 1),
        n_segments_((problem.n_points() - 1) / rule.spacing),
        squares_(rule.spacing, width_),
        totals_(Table::Constant(n_segments_ * rule.n_rises(), width_, kNever)) {}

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

  /// By the offset at its end, the least cost of a warp whose last segment has this rise.
  [[nodiscard]] double* totals(Index segment, Index rise) {
    return &totals_(segment * rule_.n_rises() + rise - rule_.least_rise, 0);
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
        squares_.row(step) += (channels[channel].segment(point, width_).array() - target).square();
      }
    }
  }

  void extend(Index segment, Index rise) {
    // The offsets at the segment's start for which it ends inside the band too.
    const Index first = std::max<Index>(0, -rise);
    const Index count = width_ - std::abs(rise);
    if (count <= 0) return;
    double* best = totals(segment, rise) + first + rise;
    std::fill_n(best, count, kNever);
    if (segment == 0) {
      if (std::abs(rise) <= problem_->band) best[problem_->band - first] = 0.0;
    } else {
      for (Index before = rule_.least_rise; before <= rule_.most_rise; ++before) {
        const double* earlier = totals(segment - 1, before) + first;
        const double cost = bend(before, rise);
        for (Index at = 0; at < count; ++at) best[at] = std::min(best[at], earlier[at] + cost);
      }
    }
    for (Index step = 0; step < rule_.spacing; ++step) {
      const double along = static_cast<double>(rise * step) / static_cast<double>(rule_.spacing);
      const double* squares = &squares_(step, first + static_cast<Index>(std::floor(along + 0.5)));
      const double cost = step == 0 ? rule_.stretching * static_cast<double>(rise * rise) : 0.0;
      for (Index at = 0; at < count; ++at) best[at] += squares[at] + cost;
    }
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
};

/// A row for each curve, of its warp's offsets at the knots.
inline Matrix best_warps(const AlignmentProblem& problem, const WarpRule& rule,
                         const Execution& execution) {
  problem.check();
  require(rule.spacing >= 1 && (problem.n_points() - 1) % rule.spacing == 0,
          "the knots must divide the grid evenly");
  require(-rule.spacing < rule.least_rise && rule.least_rise <= 0 && rule.most_rise >= 0 &&
              rule.most_rise <= problem.n_points() && rule.stretching >= 0.0 && rule.bending >= 0.0,
          "a warp must rise, and its penalties must not be negative");
  Matrix offsets(problem.curves.rows(), (problem.n_points() - 1) / rule.spacing + 1);
  for_each_curve(offsets.rows(), execution,
                 [&](Index i) { Warper(problem, rule).find(i, offsets.row(i)); });
  return offsets;
}

}  // namespace fmk::detail
