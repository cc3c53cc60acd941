// Reads matrices from standard input, each as "rows columns values...", and prints two lines:
// the clusters of weighted scores, and the labels of raw curves under a model fitted in Python.
#include <fmk/fmk.hpp>
#include <iostream>

namespace {

fmk::Matrix read_matrix() {
  fmk::Index rows = 0;
  fmk::Index columns = 0;
  std::cin >> rows >> columns;
  fmk::Matrix matrix(rows, columns);
  for (double& value : matrix.reshaped<Eigen::RowMajor>()) std::cin >> value;
  return matrix;
}

}  // namespace

int main() try {
  std::cin.exceptions(std::ios::failbit);
  const fmk::Matrix scores = read_matrix();
  const fmk::Vector weights = read_matrix().reshaped();
  const fmk::Matrix curves = read_matrix();
  const fmk::Model model{read_matrix().reshaped(), read_matrix(), read_matrix()};

  fmk::Options options;
  options.n_clusters = model.centres.rows();
  options.n_init = 20;
  options.seed = 0;
  fmk::Execution execution;
  execution.n_threads = 2;

  std::cout << fmk::cluster(scores, weights, options, execution).labels.transpose() << '\n';
  std::cout << fmk::assign(curves, model, execution).transpose() << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
