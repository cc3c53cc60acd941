/* Prints the nanoseconds that the C library takes to label one curve of 96 points. */
#include <fmk/fmk.h>
#include <stdio.h>
#include <time.h>

enum { N_POINTS = 96, N_CURVES = 1000, N_ROUNDS = 500 };

int main(int argc, char** argv) {
  static double curves[N_CURVES][N_POINTS];
  fmk_model* model = NULL;
  if (argc != 2 || fmk_load(argv[1], &model) != FMK_OK) return 1;
  if (fread(curves, sizeof curves, 1, stdin) != 1) return 1;
  const clock_t start = clock();
  for (int call = 0; call < N_CURVES * N_ROUNDS; ++call) {
    int32_t label = 0;
    if (fmk_predict_double(model, curves[call % N_CURVES], 1, N_POINTS, &label, 1) != FMK_OK)
      return 1;
  }
  printf("%f\n", 1e9 * (double)(clock() - start) / CLOCKS_PER_SEC / (N_CURVES * N_ROUNDS));
  return fmk_free(model);
}
