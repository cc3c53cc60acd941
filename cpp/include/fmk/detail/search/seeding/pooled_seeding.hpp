// Greedy k-means++ for many centres, where a pass for each seed would wait on memory.
//
// One pass measures the trials of several seeds, and each seed is then the best of that whole pool.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "fmk/detail/search/seeding/probes.hpp"
#include "fmk/detail/search/seeding/random.hpp"

namespace fmk::detail {

class PooledSeeder {
 public:
  explicit PooledSeeder(const Problem& problem)
      : problem_(&problem),
        n_trials_(greedy_trials(problem.k())),
        // The pool's distances should not outweigh a narrow table.
        most_picks_(std::clamp(problem.table.width(), 2 * n_trials_, kLargestPool) / n_trials_),
        distances_(most_picks_ * n_trials_ * problem.n()),
        closest_(problem.n()),
        potentials_(block_count(problem.n())) {}

  std::vector<Index> seeds(Index start) {
    Random random(problem_->options.seed, start);
    std::vector<Index> seeds{
        random.pick(problem_->n(), [&](Index i) { return problem_->weights[i]; })};
    closest_.setConstant(kInfinity);
    measure({problem_->table, seeds, 0.0F});
    adopt(0);
    for (Index n_picked = 1; static_cast<Index>(seeds.size()) < problem_->k();) {
      const Index n_missing = problem_->k() - static_cast<Index>(seeds.size());
      const Index quota = std::min({2 * n_picked, most_picks_, n_missing});
      const Probes pool = draw(quota * n_trials_, random);
      Vector gains = measure(pool);
      const double stale_at = kStaleShare * potentials_.sum();
      n_picked = 0;
      do {
        const Index winner = take_best(gains, n_picked == 0);
        adopt(winner);
        seeds.push_back(pool.row(winner));
      } while (++n_picked < quota && potentials_.sum() > stale_at);
    }
    return seeds;
  }

 private:
  static constexpr Index kLargestPool = 64;
  /// A start of many centres is seldom repeated, and coarser distances cost it about 0.3% of the
  /// objective.
  static constexpr float kSlack = 1.0F / 512;
  /// Once the potential has fallen to this share, the pool no longer stands for what is uncovered.
  static constexpr double kStaleShare = 0.9;

  /// Rows in proportion to their weighted squared distance from the seeds so far.
  Probes draw(Index count, Random& random) const {
    std::vector<Index> rows(count);
    for (Index& row : rows) {
      const Index number = random.pick(potentials_.size(), [&](Index b) { return potentials_[b]; });
      const Block block = block_at(number, problem_->n());
      row = block.begin + random.pick(block.size(), [&](Index r) {
        return problem_->weights[block.begin + r] * closest_[block.begin + r];
      });
    }
    const float slack = kSlack * closest_(rows).mean();
    return {problem_->table, std::move(rows), slack};
  }

  /// Keeps the pool's distances, and returns how far each member would lower the potential.
  Vector measure(const Probes& pool) {
    const Stripes stripes(problem_->n(), pool.count() * problem_->table.width());
    Matrix gains(stripes.count(), pool.count());
    problem_->pool.run(stripes.count(), [&](Index stripe) {
      BlockDots dots(problem_->table, pool.count());
      // The spare columns keep the rows out of each other's cache sets.
      RowMatrix<float> scratch(pool.count(), kBlockRows + 16);
      RowVector sums = RowVector::Zero(pool.count());
      stripes.for_each_block(stripe, problem_->pool, [&](Block block) {
        pool.measure(block, dots, scratch);
        for (Index member = 0; member < pool.count(); ++member) {
          distances(member, block) = scratch.row(member).head(block.size()).transpose();
          sums[member] += gain(member, block);
        }
      });
      gains.row(stripe) = sums;
    });
    return gains.colwise().sum();
  }

  /// Gains only shrink as seeds are added, so a member that still leads once its own is brought up
  /// to date has won (Minoux, 1978).
  Index take_best(Vector& gains, bool are_current) {
    std::vector<bool> is_current(gains.size(), are_current);
    Index best = 0;
    for (gains.maxCoeff(&best); !is_current[best]; gains.maxCoeff(&best)) {
      gains[best] = 0.0;
      for (Index b = 0; b < potentials_.size(); ++b) {
        gains[best] += gain(best, block_at(b, problem_->n()));
      }
      is_current[best] = true;
    }
    gains[best] = 0.0;
    return best;
  }

  void adopt(Index member) {
    for (Index b = 0; b < potentials_.size(); ++b) {
      const Block block = block_at(b, problem_->n());
      auto closest = closest_.segment(block.begin, block.size());
      closest = closest.min(distances(member, block));
      potentials_[b] = weighted_total(closest, problem_->options.sample_weight, block);
    }
  }

  double gain(Index member, Block block) {
    const auto saved = closest_.segment(block.begin, block.size()) - distances(member, block);
    return weighted_total(saved.max(0.0F), problem_->options.sample_weight, block);
  }

  Eigen::Map<Eigen::ArrayXf> distances(Index member, Block block) {
    return {distances_.data() + member * problem_->n() + block.begin, block.size()};
  }

  const Problem* problem_;
  Index n_trials_;
  Index most_picks_;
  LargeArray<float> distances_;
  /// Each row's squared distance to its nearest seed, and their weighted totals by block.
  Eigen::ArrayXf closest_;
  Vector potentials_;
};

}  // namespace fmk::detail
