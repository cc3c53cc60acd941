#include "fmk/detail/search/working_set.hpp"

#include "../support.hpp"

TEST_CASE("a working set that has grown to all the rows ends where plain k-means stays") {
  for (const Index k : {5, 40}) {
    const Matrix rows = points(1500, 9);
    Labels labels = plain_lloyd(rows, rows.topRows(k), 1);
    ThreadPool pool(threads(3));
    const auto means = [&] { return mean_curves(rows, {}, labels, k, RowVector::Zero(9), pool); };
    ScoreTable table(500, 9, 1.0);
    WorkingSet working(table);
    for (Index end = 500; end <= 1500; end += 500) {
      table.extend(end - table.rows());
      table.store(end - 500, rows.middleRows(end - 500, 500));
      Vector sizes = Vector::Zero(k);
      for (const Label label : labels) ++sizes[label];
      labels.head(end) = working.settle(labels.head(end), {}, means(), sizes, 300, pool);
      CHECK(labels.head(end) == plain_lloyd(rows, means(), 0).head(end));
    }
  }
}
