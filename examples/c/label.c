/* Labels the curves on standard input, whose values are parted by commas or white space.
 *
 *     cc label.c $(pkg-config --cflags --libs fmk) -o label
 *     ./label model.fmk < curves.csv
 */
#include <fmk/fmk.h>
#include <stdio.h>
#include <stdlib.h>

static void check(fmk_status status) {
  if (status == FMK_OK) return;
  fprintf(stderr, "%s\n", fmk_last_message());
  exit(1);
}

static int read_curve(double* curve, size_t size) {
  for (size_t at = 0; at < size; ++at) {
    if (scanf("%lf ,", &curve[at]) != 1) return 0;
  }
  return 1;
}

int main(int argc, char** argv) {
  fmk_model* model = NULL;
  size_t n_points = 0, n_channels = 0;
  check(fmk_load(argc > 1 ? argv[1] : "model.fmk", &model));
  check(fmk_n_points(model, &n_points));
  check(fmk_n_channels(model, &n_channels));

  const size_t size = n_points * n_channels;
  double* curve = malloc(size * sizeof *curve);
  while (curve != NULL && read_curve(curve, size)) {
    int32_t label = 0;
    uint8_t is_outlier = 0;
    check(fmk_predict_double(model, curve, 1, size, &label, 1));
    check(fmk_is_outlier_double(model, curve, 1, size, &is_outlier, 1));
    printf("%d%s\n", (int)label, is_outlier ? " outlier" : "");
  }
  free(curve);
  fmk_free(model);
  return 0;
}
