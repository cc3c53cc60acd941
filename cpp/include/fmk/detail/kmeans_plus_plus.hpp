// Greedy k-means++ (Arthur and Vassilvitskii, 2007), with several starts sharing each pass.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "fmk/detail/random.hpp"
#include "fmk/detail/rounding.hpp"
#include "fmk/detail/row_dots.hpp"
#include "fmk/detail/stripes.hpp"

namespace fmk::detail {

/// One start's seeds. A pass keeps only each candidate's potential by block, and the winner's
/// distances are folded in during the next one: so a seed costs one pass and no n-by-trials array.
class Seeder {
 public:
  Seeder(const Problem& problem, Index start)
      : problem_(&problem),
        random_(problem.options.seed, start),
        bracket_(row_dots_chain(problem.table.width())),
        probes_(greedy_trials(problem.k()) + 1),
        rounded_(greedy_trials(problem.k()) + 1, problem.table.width()),
        closest_(Eigen::ArrayXf::Constant(problem.n(), kInfinity)),
        potentials_(ceil_div(problem.n(), kBlockRows), rounded_.values.rows()) {
    seeds_.push_back(random_.pick(problem.n(), [&](Index i) { return problem.weights[i]; }));
    set_probe(0, seeds_[0]);
    active_ = rounded_.values.topRows(1);
  }

  /// Probe 0 is the latest seed, and the others are the candidates for the next.
  [[nodiscard]] Index n_probes() const { return rounded_.values.rows(); }
  [[nodiscard]] const std::vector<Index>& seeds() const { return seeds_; }

  void scan(Block block, RowMatrix<float>& scratch) {
    measure(block, active_, scratch);
    auto closest = closest_.segment(block.begin, block.size());
    const Vector& weights = problem_->options.sample_weight;
    for (Index probe = 0; probe < active_.rows(); ++probe) {
      const auto with_probe =
          closest.min(scratch.row(probe).head(block.size()).array().transpose());
      if (probe == 0) closest = with_probe;
      potentials_(block.begin / kBlockRows, probe) =
          weights.size() == 0
              ? with_probe.sum()
              : with_probe.cast<double>().matrix().dot(weights.segment(block.begin, block.size()));
    }
  }

  /// After a pass: keeps the best candidate, and draws the next ones.
  void advance() {
    Index winner = 0;
    if (active_.rows() > 1) {
      potentials_.rightCols(n_probes() - 1).colwise().sum().minCoeff(&winner);
      seeds_.push_back(probes_[++winner]);
      set_probe(0, seeds_.back());
    }
    if (static_cast<Index>(seeds_.size()) == problem_->k()) return;
    const RowMatrix<float> latest = rounded_.values.topRows(1);
    RowMatrix<float> scratch(1, kBlockRows);
    Index measured = -1;
    for (Index probe = 1; probe < n_probes(); ++probe) {
      const Index number =
          random_.pick(potentials_.rows(), [&](Index b) { return potentials_(b, winner); });
      const Block block = block_at(number, problem_->n());
      if (number != measured) measure(block, latest, scratch);
      measured = number;
      const auto mass = [&](Index r) {
        const Index i = block.begin + r;
        return problem_->weights[i] * std::min(closest_[i], scratch(0, r));
      };
      set_probe(probe, block.begin + random_.pick(block.size(), mass));
    }
    active_ = rounded_.values;
  }

 private:
  void set_probe(Index probe, Index row) {
    probes_[probe] = row;
    rounded_.set(probe, problem_->table.exact(row));
  }

  /// Squared distances from the block to the leading probes, in double where float is too coarse.
  void measure(Block block, const RowMatrix<float>& probes, RowMatrix<float>& out) const {
    constexpr float kTrustedWidths = 64.0F;
    const ScoreTable& table = problem_->table;
    std::array<const float*, kBlockRows> rows;
    for (Index r = 0; r < block.size(); ++r) rows[r] = table.rounded(block.begin + r);
    row_dots(rows.data(), block.size(), probes, out);
    const float* norms = &table.squared_norms()[block.begin];
    const Bracket bracket = bracket_;
    for (Index probe = 0; probe < probes.rows(); ++probe) {
      const float probe_norm = rounded_.squared_norms[probe];
      float* distances = &out(probe, 0);
      const auto is_coarse = [&](Index r) {
        return distances[r] < kTrustedWidths * bracket.width(norms[r] + probe_norm);
      };
      int n_coarse = 0;
      for (Index r = 0; r < block.size(); ++r) {
        distances[r] = norms[r] + probe_norm - 2.0F * distances[r];
        n_coarse += static_cast<int>(is_coarse(r));
      }
      if (n_coarse == 0) continue;
      const RowVector exact = table.exact(probes_[probe]);
      for (Index r = 0; r < block.size(); ++r) {
        if (!is_coarse(r)) continue;
        distances[r] = static_cast<float>((table.exact(block.begin + r) - exact).squaredNorm());
      }
    }
  }

  const Problem* problem_;
  Random random_;
  Bracket bracket_;
  std::vector<Index> seeds_;
  std::vector<Index> probes_;
  RoundedCentres rounded_;
  /// The probes of the coming pass: the first has no candidates yet.
  RowMatrix<float> active_;
  Eigen::ArrayXf closest_;
  Matrix potentials_;
};

/// The seed rows of starts first, first + 1, ...
inline std::vector<std::vector<Index>> kmeans_plus_plus(const Problem& problem, Index first,
                                                        Index count) {
  std::vector<Seeder> seeders;
  seeders.reserve(count);
  for (Index start = first; start < first + count; ++start) seeders.emplace_back(problem, start);
  const Index n_probes = seeders[0].n_probes();
  const Stripes stripes(problem.n(), count * n_probes * problem.table.width());
  for (Index pass = 0; pass < problem.k() && problem.k() > 1; ++pass) {
    problem.pool.run(stripes.count(), [&](Index stripe) {
      RowMatrix<float> scratch(n_probes, kBlockRows);
      stripes.for_each_block(stripe, problem.pool, [&](Block block) {
        for (Seeder& seeder : seeders) seeder.scan(block, scratch);
      });
    });
    problem.pool.run(count, [&](Index s) { seeders[s].advance(); });
  }
  std::vector<std::vector<Index>> seeds;
  seeds.reserve(count);
  for (const Seeder& seeder : seeders) seeds.push_back(seeder.seeds());
  return seeds;
}

}  // namespace fmk::detail
