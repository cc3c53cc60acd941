// Many curves through a normaliser: into an array, or straight on to their nearest centres.
#pragma once

#include <algorithm>

#include "fmk/detail/features/normalizer.hpp"
#include "fmk/detail/predict/curve_assigner.hpp"

namespace fmk::detail {

/// Writes the normalised curves to `out`, with the offset and the factor of each channel.
template <class Curves>
void normalize_curves(const Curves& curves, Normalizer normalizer, Eigen::Ref<Matrix> out,
                      Eigen::Ref<Matrix> scalings) {
  const auto n_channels = static_cast<Index>(normalizer.scalings().size());
  require(curves.cols() == normalizer.size() && out.rows() == curves.rows() &&
              out.cols() == curves.cols() && scalings.rows() == curves.rows() &&
              scalings.cols() == 2 * n_channels,
          "the curves, the normaliser and the outputs must agree in shape");
  for (Index i = 0; i < curves.rows(); ++i) {
    const auto* upcoming = curves.row(std::min(i + 2, curves.rows() - 1)).data();
    normalizer.apply(curves.row(i).data(), &out(i, 0), upcoming);
    for (Index channel = 0; channel < n_channels; ++channel) {
      scalings(i, 2 * channel) = normalizer.scalings()[channel].offset;
      scalings(i, 2 * channel + 1) = normalizer.scalings()[channel].factor;
    }
  }
}

/// As `label_curves`, for curves that are normalised a few at a time, and so stay in the cache.
template <class Curves>
void label_normalized(const Curves& curves, const Normalizer& normalizer,
                      const CurveAssigner& assigner, Label* labels, const Execution& execution) {
  constexpr Index kFew = CurveAssigner::kBatch;
  require(curves.cols() == assigner.origin().size() && curves.cols() == normalizer.size(),
          "the curves must be as long as the model's");
  const Stripes stripes(curves.rows(), curves.cols() * (assigner.centres().rows() + 8) / 4);
  ThreadPool pool(execution);
  pool.run(stripes.count(), [&](Index stripe) {
    CurveAssigner::Scratch scratch(assigner, curves.rows());
    Normalizer own = normalizer;
    Matrix few(std::min(kFew, curves.rows()), curves.cols());
    stripes.for_each_block(stripe, pool, [&](Block block) {
      for (Index first = block.begin; first < block.end; first += kFew) {
        const Index count = std::min(kFew, block.end - first);
        // Fetching curves is spread over both steps, so that memory is never idle.
        const auto upcoming = [&](Index r) {
          return curves.row(std::min(first + kFew + r, curves.rows() - 1)).data();
        };
        for (Index r = 0; r < count; ++r) {
          own.apply(curves.row(first + r).data(), &few(r, 0), upcoming(r / 2));
        }
        assigner.assign(
            MatrixView(few), {0, count}, scratch,
            [&](Index r, const Assignment& found) { labels[first + r] = found.label; },
            [&](Index r) { return upcoming((kFew + r) / 2); });
      }
    });
  });
}

}  // namespace fmk::detail
