#include "../support.hpp"

TEST_CASE("the table restores every bit") {
  const Matrix rows = points(50, 19);
  ScoreTable table(50, 19, 1.0);
  table.store(0, rows);
  for (Index i = 0; i < 50; ++i) CHECK((table.exact(i) == rows.row(i)));
}

TEST_CASE("block dots equal the plain product") {
  const Matrix rows = points(300, 70);
  ScoreTable table(300, 70, 1.0);
  table.store(0, rows);
  for (const Index k : {1, 5, 13}) {
    RoundedCentres centres(k, 70);
    centres.set(Matrix(rows.bottomRows(k)));
    BlockDots dots(table, 100);
    RowMatrix<float> out(k, kBlockRows);
    for (const Block block : {block_at(0, 300), block_at(1, 300)}) {
      for (const Index head : {32, 16, 64}) {
        dots.compute(block, head, centres.values, out);
        const Matrix plain = rows.bottomLeftCorner(k, head).lazyProduct(
            rows.block(block.begin, 0, block.size(), head).transpose());
        CHECK((plain.isApprox(out.leftCols(block.size()).cast<double>(), 1e-5)));
      }
    }
  }
}

/// The widths end inside a long run, inside a short one and on a packet's edge.
TEST_CASE("noted updates equal the plain sums") {
  for (const Index width : {3, 64, 91}) {
    const Matrix rows = points(300, width);
    ScoreTable table(300, width, 1.0);
    table.store(0, rows);
    SumUpdates updates(table, 2);
    Matrix sums = Matrix::Zero(4, padded(width));
    Matrix plain = sums;
    for (const Block block : {block_at(0, 300), block_at(1, 300)}) {
      for (Index label = 0; label < 4; ++label) {
        for (Index i = block.begin; i < block.end; i += label + 2) {
          const double factor = 1.5 - static_cast<double>(label);
          updates.note(i, factor, &sums(label, 0));
          plain.row(label).head(width) += factor * rows.row(i);
        }
      }
      updates.apply(block);
    }
    CHECK((sums.isApprox(plain, 1e-14)));
  }
}
