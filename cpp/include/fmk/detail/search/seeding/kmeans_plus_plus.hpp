// Greedy k-means++ (Arthur and Vassilvitskii, 2007), with several starts sharing each pass.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "fmk/detail/search/seeding/probes.hpp"
#include "fmk/detail/search/seeding/random.hpp"

namespace fmk::detail {

/// One start's seeds. A pass keeps only each candidate's potential by block, and the winner's
/// distances are folded in during the next one: so a seed costs one pass and no n-by-trials array.
class Seeder {
 public:
  Seeder(const Problem& problem, Index start)
      : problem_(&problem),
        random_(problem.options.seed, start),
        seeds_{random_.pick(problem.n(), [&](Index i) { return problem.weights[i]; })},
        probes_(problem.table, seeds_, kSlack * problem.table.squared_norms()[seeds_[0]]),
        closest_(Eigen::ArrayXf::Constant(problem.n(), kInfinity)),
        potentials_(block_count(problem.n()), greedy_trials(problem.k()) + 1) {}

  [[nodiscard]] const std::vector<Index>& seeds() const { return seeds_; }

  void scan(Block block, BlockDots& dots, RowMatrix<float>& scratch) {
    probes_.measure(block, dots, scratch);
    auto closest = closest_.segment(block.begin, block.size());
    for (Index probe = 0; probe < probes_.count(); ++probe) {
      const auto with_probe =
          closest.min(scratch.row(probe).head(block.size()).array().transpose());
      if (probe == 0) closest = with_probe;
      potentials_(block.begin / kBlockRows, probe) =
          weighted_total(with_probe, problem_->options.sample_weight, block);
    }
  }

  /// After a pass: keeps the best candidate, and draws the next ones.
  void advance() {
    const Index n_trials = greedy_trials(problem_->k());
    Index winner = 0;
    if (probes_.count() > 1) {
      potentials_.rightCols(n_trials).colwise().sum().minCoeff(&winner);
      seeds_.push_back(probes_.row(++winner));
    }
    if (static_cast<Index>(seeds_.size()) == problem_->k()) return;
    std::vector<Index> rows{seeds_.back()};
    const Probes latest(problem_->table, rows, 0.0F);
    BlockDots dots(problem_->table, 1);
    RowMatrix<float> scratch(1, kBlockRows);
    Index measured = -1;
    float reach = 0.0F;
    for (Index trial = 0; trial < n_trials; ++trial) {
      const Index number =
          random_.pick(potentials_.rows(), [&](Index b) { return potentials_(b, winner); });
      const Block block = block_at(number, problem_->n());
      if (number != measured) latest.measure(block, dots, scratch);
      measured = number;
      const auto closest = [&](Index r) {
        return std::min(closest_[block.begin + r], scratch(0, r));
      };
      const Index drawn = random_.pick(
          block.size(), [&](Index r) { return problem_->weights[block.begin + r] * closest(r); });
      rows.push_back(block.begin + drawn);
      reach += closest(drawn) / static_cast<float>(n_trials);
    }
    probes_ = Probes(problem_->table, std::move(rows), kSlack * reach);
  }

 private:
  /// The share of a candidate's squared distance to the seeds that may lie in unread scores.
  static constexpr float kSlack = 1.0F / 16;

  const Problem* problem_;
  Random random_;
  std::vector<Index> seeds_;
  /// The latest seed and, after the first pass, the candidates for the next.
  Probes probes_;
  Eigen::ArrayXf closest_;
  Matrix potentials_;
};

/// The seed rows of starts first, first + 1, ...
inline std::vector<std::vector<Index>> kmeans_plus_plus(const Problem& problem, Index first,
                                                        Index count) {
  std::vector<Seeder> seeders;
  seeders.reserve(count);
  for (Index start = first; start < first + count; ++start) seeders.emplace_back(problem, start);
  const Index n_probes = greedy_trials(problem.k()) + 1;
  const Stripes stripes(problem.n(), count * n_probes * problem.table.width());
  for (Index pass = 0; pass < problem.k() && problem.k() > 1; ++pass) {
    problem.pool.run(stripes.count(), [&](Index stripe) {
      BlockDots dots(problem.table, count * n_probes);
      RowMatrix<float> scratch(n_probes, kBlockRows);
      stripes.for_each_block(stripe, problem.pool, [&](Block block) {
        for (Seeder& seeder : seeders) seeder.scan(block, dots, scratch);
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
