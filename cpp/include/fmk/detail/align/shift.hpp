// The shift that brings a curve nearest to a template.
#pragma once

#include <algorithm>

#include "fmk/detail/base/thread_pool.hpp"

namespace fmk::detail {

/// Curves on an even grid. Each row holds one curve, channel after channel.
struct AlignmentProblem {
  MatrixView curves;
  VectorView pattern;
  Index n_channels;
  /// No point moves by more than this many points.
  Index band;

  [[nodiscard]] Index n_points() const { return pattern.size() / n_channels; }

  void check() const {
    require(n_channels >= 1 && pattern.size() % n_channels == 0 && n_points() >= 2 &&
                curves.cols() == pattern.size() && band >= 0 && band < n_points(),
            "the curves, the template and the band must agree in shape");
    require(curves.allFinite() && pattern.allFinite(), "the curves must be finite");
  }

  /// One channel of a curve, with its end values repeated for `band` points on either side.
  void read_extended(Index curve, Index channel, Vector& out) const {
    const auto values = curves.row(curve).segment(channel * n_points(), n_points());
    out.resize(n_points() + 2 * band);
    out.head(band).setConstant(values[0]);
    out.segment(band, n_points()) = values;
    out.tail(band).setConstant(values[n_points() - 1]);
  }
};

/// Runs work(i) for each of n curves, on threads. Each task gets its own `work` from make_work().
template <class MakeWork>
void for_each_curve(Index n, const Execution& execution, MakeWork make_work) {
  constexpr Index kCurvesATask = 16;
  ThreadPool pool(execution);
  pool.run(ceil_div(n, kCurvesATask), [&](Index task) {
    auto work = make_work();
    for (Index i = task * kCurvesATask; i < std::min(n, (task + 1) * kCurvesATask); ++i) {
      pool.checkpoint();
      work(i);
    }
  });
}

/// For each curve, the s that minimises the sum of (curve[t + s] - pattern[t])^2, which is the peak
/// of their cross-correlation. A parabola through its neighbours refines it between points.
inline Vector best_shifts(const AlignmentProblem& problem, const Execution& execution) {
  problem.check();
  const Index n_points = problem.n_points();
  const Index band = problem.band;
  Vector shifts(problem.curves.rows());
  const auto find_shift = [&](Index i) {
    Vector costs = Vector::Zero(2 * band + 1);
    Vector extended;
    for (Index channel = 0; channel < problem.n_channels; ++channel) {
      problem.read_extended(i, channel, extended);
      const auto pattern = problem.pattern.segment(channel * n_points, n_points);
      for (Index s = 0; s < costs.size(); ++s) {
        costs[s] += (extended.segment(s, n_points) - pattern).squaredNorm();
      }
    }
    Index best = 0;
    // A flat curve fits equally well anywhere, and stays where it is.
    if (!(costs.minCoeff(&best) < costs[band] * (1.0 - 1e-12))) best = band;
    shifts[i] = static_cast<double>(best - band);
    if (best == 0 || best == 2 * band) return;
    const double curvature = costs[best - 1] - 2.0 * costs[best] + costs[best + 1];
    if (curvature > 1e-12 * costs[best]) {
      shifts[i] += 0.5 * (costs[best - 1] - costs[best + 1]) / curvature;
    }
  };
  for_each_curve(shifts.size(), execution, [&] { return find_shift; });
  return shifts;
}

}  // namespace fmk::detail
