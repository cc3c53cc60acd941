// The parameters of a mixture of mixed models. docs/method/trajectories.md has the model.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmk/detail/base/arrays.hpp"
#include "fmk/detail/trajectories/subject_table.hpp"

namespace fmk::detail {

/// A curve's coefficients are those of one channel after another. Each channel has those of the
/// basis, and then those of the adjustments, which are the same in every cluster.
struct Mixture {
  /// A column of the clusters' shares, among subjects whose predictors are 0.
  Matrix weights;
  /// A row of coefficients for each cluster.
  Matrix means;
  /// L, with a row for each coefficient and a column for each random effect.
  Matrix loadings;
  /// The variance of the noise on each channel: one row for all clusters, or one for each.
  Matrix noise;
  /// A column of factors on L: one for all clusters, or one for each.
  Matrix effect_scales;
  /// For each cluster, what each predictor adds to its logarithmic odds.
  Matrix membership;

  struct Part {
    const char* name;
    Matrix Mixture::* values;
    bool is_positive;
  };
  /// Whatever treats all the parameters alike goes through this list.
  static constexpr std::array<Part, 6> parts() {
    return {{{"weights", &Mixture::weights, true},
             {"means", &Mixture::means, false},
             {"loadings", &Mixture::loadings, false},
             {"noise", &Mixture::noise, true},
             {"effect_scales", &Mixture::effect_scales, true},
             {"membership", &Mixture::membership, false}}};
  }

  [[nodiscard]] Index k() const { return weights.rows(); }
  [[nodiscard]] Index rank() const { return loadings.cols(); }
  [[nodiscard]] Index n_channels() const { return noise.cols(); }

  /// The clusters of one group share their covariance. Either all do, or none.
  [[nodiscard]] Index n_groups() const { return std::max(noise.rows(), effect_scales.rows()); }
  [[nodiscard]] Index group_of(Index cluster) const { return std::min(cluster, n_groups() - 1); }
  [[nodiscard]] Index noise_row(Index group) const { return std::min(group, noise.rows() - 1); }
  [[nodiscard]] double effect_scale(Index group) const {
    return effect_scales(std::min(group, effect_scales.rows() - 1), 0);
  }

  void check(Index width, Index channels, Index n_predictors) const {
    const auto is_shared_or_own = [&](const Matrix& part) {
      return part.rows() == 1 || part.rows() == k();
    };
    require(k() >= 1 && weights.cols() == 1 && means.rows() == k() && means.cols() == width &&
                loadings.rows() == width && n_channels() == channels && is_shared_or_own(noise) &&
                effect_scales.cols() == 1 && is_shared_or_own(effect_scales) &&
                membership.rows() == k() && membership.cols() == n_predictors,
            "the mixture's arrays must agree in shape");
    for (const Part& part : parts()) {
      require(!part.is_positive || (this->*part.values).minCoeff() > 0.0,
              "the mixture's weights, noise and scales must be positive");
    }
  }

  void check(const SubjectTable& table) const {
    check(table.width(), table.n_channels(), table.n_predictors());
  }

  /// Any values of this vector make a mixture, so it is safe to extrapolate.
  [[nodiscard]] Vector unconstrained() const {
    std::vector<double> all;
    for (const Part& part : parts()) {
      const Matrix& values = this->*part.values;
      for (Index at = 0; at < values.size(); ++at) {
        all.push_back(part.is_positive ? std::log(values.data()[at]) : values.data()[at]);
      }
    }
    return Vector::Map(all.data(), static_cast<Index>(all.size()));
  }

  void set_unconstrained(const Vector& all) {
    const double* next = all.data();
    for (const Part& part : parts()) {
      Matrix& values = this->*part.values;
      for (Index at = 0; at < values.size(); ++at, ++next) {
        values.data()[at] = part.is_positive ? std::exp(*next) : *next;
      }
    }
    weights /= weights.sum();
  }

  /// Whether the likelihood can be trusted. Squares of huge coefficients cancel to mere rounding,
  /// which a small noise would magnify into a likelihood that beats every true one.
  [[nodiscard]] bool is_sound() const {
    constexpr double kWidestRange = 1e14;
    const double largest =
        std::max(largest_magnitude(means.data(), means.size()),
                 effect_scales.maxCoeff() * largest_magnitude(loadings.data(), loadings.size()));
    return all_finite(unconstrained()) && largest * largest < kWidestRange * noise.minCoeff();
  }
};

}  // namespace fmk::detail
