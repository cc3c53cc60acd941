// The binding of the choice of p, and of the measures of a partition.
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "calls.hpp"
#include "fmk/detail/measures/agreement.hpp"
#include "fmk/detail/measures/crowding.hpp"
#include "fmk/detail/measures/overlap.hpp"
#include "fmk/detail/search/hartigan/gram_starts.hpp"

namespace fmk::binding {
namespace {

using namespace py::literals;
using namespace fmk::detail;

/// Python pads the rows of a Gram matrix, to keep its columns out of each other's cache sets.
GramView<float> square_part(const GramView<float>& padded_gram) {
  require(padded_gram.rows() >= 1 && padded_gram.cols() >= padded_gram.rows(),
          "gram must have a column for each row");
  return padded_gram.leftCols(padded_gram.rows());
}

}  // namespace

void bind_choice(py::module_& module) {
  module.def(
      "trial",
      [](const GramView<float>& padded_gram, Index k, Index n_init, Index n_agreeing,
         std::uint64_t seed) {
        const GramView<float> gram = square_part(padded_gram);
        Options options;
        options.n_clusters = k;
        options.n_init = n_init;
        options.seed = seed;
        require(k >= 1 && k <= gram.rows() && n_init >= 1,
                "k must lie between 1 and the number of curves");
        require(n_agreeing >= 1 && gram.diagonal().allFinite(), "gram must be finite");
        Partition found = trial_on_gram(gram, options, n_agreeing);
        return std::pair(std::move(found.labels), found.inertia);
      },
      "gram"_a.noconvert(), "k"_a, "n_init"_a, "n_agreeing"_a, "seed"_a, WithoutGil());
  module.def(
      "crowding",
      [](const GramView<float>& padded_gram, const LabelsView& labels, Index k) {
        const GramView<float> gram = square_part(padded_gram);
        require(gram.rows() == labels.size(), "gram needs one row for each label");
        check_labels(labels, k);
        return crowding(gram, labels, k);
      },
      "gram"_a.noconvert(), "labels"_a, "k"_a, WithoutGil());
  module.def("overlaps", &overlaps, WithoutGil());
  module.def("agreements", &agreements);
}

}  // namespace fmk::binding
