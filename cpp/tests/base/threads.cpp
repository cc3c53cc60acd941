#include "../support.hpp"

TEST_CASE("failures reach the caller") {
  ThreadPool pool(threads(4));
  const auto task = [](Index i) {
    if (i == 57) throw std::out_of_range("a task");
  };
  CHECK_THROWS_AS(pool.run(100, task), std::out_of_range);
  Options endless;
  endless.n_init = Index{1U << 30U};
  const Execution cancelling{3, [](double) { throw std::out_of_range("cancelled"); }};
  CHECK_THROWS_AS(cluster(points(3000, 5), Vector::Ones(5), endless, cancelling),
                  std::out_of_range);
  CHECK_THROWS_AS(cluster(points(9, 5), Vector::Ones(4), {}), std::invalid_argument);
}
