/* The C interface, from C. `make test-cpp` runs this under the sanitizers, which find any leak. */
#include <fmk/fmk.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { N = 90, WIDTH = 12, K = 3 };

static int n_failures = 0;
static double curves[N * WIDTH];
static float floats[N * WIDTH];

#define CHECK(condition) check(condition, #condition, __LINE__)
#define IS_REFUSED(call, word) \
  CHECK((call) == FMK_INVALID_ARGUMENT && strstr(fmk_last_message(), word))

static void check(int holds, const char* text, int line) {
  if (holds) return;
  printf("line %d: %s failed; the last message is: %s\n", line, text, fmk_last_message());
  ++n_failures;
}

/* Curve i has a peak that tells its cluster, i % K. */
static void make_curves(void) {
  uint32_t state = 1;
  for (int at = 0; at < N * WIDTH; ++at) {
    state = state * 1664525U + 1013904223U;
    floats[at] =
        (float)(state >> 8U) / 16777216.0F + (at % WIDTH / 4 == at / WIDTH % K ? 3.0F : 0.0F);
    curves[at] = floats[at];
  }
}

static fmk_options three_clusters(void) {
  fmk_options options;
  CHECK(fmk_default_options(&options, sizeof options) == FMK_OK);
  options.n_clusters = K;
  return options;
}

static int finds_the_clusters(const fmk_model* model) {
  int32_t labels[N];
  if (fmk_predict_double(model, curves, N, WIDTH, labels, N) != FMK_OK) return 0;
  for (int i = K; i < N; ++i) {
    if (labels[i] != labels[i % K] || labels[i] == labels[i - 1]) return 0;
  }
  return 1;
}

static void test_reading(const fmk_model* model) {
  size_t k = 0, n_points = 0, n_channels = 0, n_labels = 0;
  double p = 0, grid[WIDTH], centres[K * WIDTH];
  int32_t labels[K];
  CHECK(fmk_n_clusters(model, &k) == FMK_OK && k == K);
  CHECK(fmk_n_points(model, &n_points) == FMK_OK && n_points == WIDTH);
  CHECK(fmk_n_channels(model, &n_channels) == FMK_OK && n_channels == 1);
  CHECK(fmk_n_labels(model, &n_labels) == FMK_OK && n_labels == N);
  CHECK(fmk_p(model, &p) == FMK_OK && p > 0);
  CHECK(fmk_grid(model, grid, WIDTH) == FMK_OK && grid[0] == 0 && grid[WIDTH - 1] == 1);
  CHECK(fmk_centres(model, centres, K * WIDTH) == FMK_OK);
  CHECK(fmk_predict_double(model, centres, K, WIDTH, labels, K) == FMK_OK && labels[2] == 2);
}

static void test_both_types_agree(const fmk_model* model) {
  double of_doubles[N * K], of_floats[N * K], spiked[WIDTH] = {1e6};
  int32_t labels[N], trained[N];
  uint8_t flags[N];
  CHECK(fmk_predict_float(model, floats, N, WIDTH, labels, N) == FMK_OK);
  CHECK(fmk_labels(model, trained, N) == FMK_OK && memcmp(labels, trained, sizeof labels) == 0);
  CHECK(fmk_transform_double(model, curves, N, WIDTH, of_doubles, N * K) == FMK_OK);
  CHECK(fmk_transform_float(model, floats, N, WIDTH, of_floats, N * K) == FMK_OK);
  CHECK(memcmp(of_doubles, of_floats, sizeof of_floats) == 0);
  CHECK(fmk_predict_proba_double(model, curves, N, WIDTH, of_doubles, N * K) == FMK_OK);
  CHECK(fmk_predict_proba_float(model, floats, N, WIDTH, of_floats, N * K) == FMK_OK);
  CHECK(of_doubles[labels[0]] > 0.9 && of_floats[labels[0]] > 0.9);
  CHECK(fmk_is_outlier_float(model, floats, N, WIDTH, flags, N) == FMK_OK && !memchr(flags, 1, N));
  CHECK(fmk_is_outlier_double(model, spiked, 1, WIDTH, flags, 1) == FMK_OK && flags[0] == 1);
  CHECK(fmk_transform_double(model, NULL, 0, WIDTH, NULL, 0) == FMK_OK);
}

static void test_bad_calls(const fmk_model* model) {
  int32_t labels[N] = {7};
  double out[N * K], broken[WIDTH] = {NAN};
  IS_REFUSED(fmk_predict_double(NULL, curves, N, WIDTH, labels, N), "model");
  IS_REFUSED(fmk_predict_double(model, NULL, N, WIDTH, labels, N), "curves");
  IS_REFUSED(fmk_predict_double(model, curves, N, WIDTH, NULL, N), "out");
  IS_REFUSED(fmk_predict_double(model, curves, N, WIDTH, labels, N - 1), "room");
  IS_REFUSED(fmk_predict_double(model, curves, N, WIDTH - 1, labels, N), "11 values");
  IS_REFUSED(fmk_predict_double(model, curves, N, 0, labels, N), "n_values");
  IS_REFUSED(fmk_predict_double(model, curves, (size_t)-1, WIDTH, labels, (size_t)-1), "n_curves");
  IS_REFUSED(fmk_predict_double(model, broken, 1, WIDTH, labels, N), "not finite");
  CHECK(labels[0] == 7);
  IS_REFUSED(fmk_transform_float(model, floats, N, WIDTH, out, N), "room");
  IS_REFUSED(fmk_centres(model, out, 1), "room");
  IS_REFUSED(fmk_p(model, NULL), "out");
  IS_REFUSED(fmk_grid(NULL, out, WIDTH), "model");
  IS_REFUSED(fmk_save(model, NULL), "path");
  CHECK(fmk_save(model, FMK_FIXTURES "/no such folder/model.fmk") == FMK_INACCESSIBLE_FILE);
}

static void test_bad_fits(void) {
  fmk_model* model = NULL;
  fmk_options options = three_clusters();
  IS_REFUSED(fmk_default_options(NULL, sizeof options), "options");
  IS_REFUSED(fmk_default_options(&options, sizeof options + 8), "upgrade");
  IS_REFUSED(fmk_fit_double(curves, N, WIDTH, &options, NULL), "model");
  IS_REFUSED(fmk_fit_double(NULL, N, WIDTH, &options, &model), "curves");
  IS_REFUSED(fmk_fit_double(curves, 2, WIDTH, &options, &model), "n_clusters");
  IS_REFUSED(fmk_fit_double(curves, 0, WIDTH, NULL, &model), "n_clusters");
  options.n_channels = 5;
  IS_REFUSED(fmk_fit_double(curves, N, WIDTH, &options, &model), "n_channels");
  options = three_clusters();
  options.metric = 9;
  IS_REFUSED(fmk_fit_double(curves, N, WIDTH, &options, &model), "metric");
  memset(&options, 0, sizeof options);
  IS_REFUSED(fmk_fit_double(curves, N, WIDTH, &options, &model), "fmk_default_options");
  CHECK(model == NULL);
}

static void test_buffers(const fmk_model* model) {
  size_t size = 0;
  fmk_model* loaded = NULL;
  CHECK(fmk_save_buffer(model, NULL, 0, &size) == FMK_OK && size > 0);
  unsigned char* bytes = malloc(size);
  IS_REFUSED(fmk_save_buffer(model, bytes, size - 1, &size), "too small");
  CHECK(fmk_save_buffer(model, bytes, size, &size) == FMK_OK);
  CHECK(fmk_load_buffer(bytes, size, &loaded) == FMK_OK && finds_the_clusters(loaded));
  fmk_free(loaded);
  CHECK(fmk_load_buffer(bytes, size / 2, &loaded) == FMK_DAMAGED_FILE && loaded == NULL);
  CHECK(fmk_load_buffer("id,value", 8, &loaded) == FMK_FOREIGN_FILE);
  IS_REFUSED(fmk_load_buffer(NULL, size, &loaded), "null");
  IS_REFUSED(fmk_load_buffer(bytes, (size_t)-1, &loaded), "size");
  /* A damaged byte is either found, or lies where it does no harm. */
  for (size_t at = 0; at < size; at += 37) {
    bytes[at] ^= 0x55U;
    CHECK(fmk_load_buffer(bytes, size, &loaded) != FMK_OK || finds_the_clusters(loaded));
    fmk_free(loaded);
    bytes[at] ^= 0x55U;
  }
  free(bytes);
  CHECK(fmk_load(FMK_FIXTURES "/model_v1.fmk", &loaded) == FMK_OK);
  fmk_free(loaded);
  CHECK(fmk_load(FMK_FIXTURES "/no such file", &loaded) == FMK_INACCESSIBLE_FILE);
}

/* Returns its argument if all went well. */
static void* use_in_a_thread(void* model) {
  int is_well = strlen(fmk_last_message()) == 0;
  for (int round = 0; round < 50; ++round) is_well = is_well && finds_the_clusters(model);
  return is_well && fmk_p(model, NULL) != FMK_OK ? model : NULL;
}

static void test_threads_share_a_model_and_no_message(fmk_model* model) {
  pthread_t threads[4];
  CHECK(fmk_save(model, NULL) != FMK_OK);
  for (int i = 0; i < 4; ++i) CHECK(pthread_create(&threads[i], NULL, use_in_a_thread, model) == 0);
  for (int i = 0; i < 4; ++i) {
    void* result = NULL;
    CHECK(pthread_join(threads[i], &result) == 0 && result == model);
  }
  CHECK(strstr(fmk_last_message(), "path") != NULL);
}

int main(void) {
  fmk_model* model = NULL;
  make_curves();
  const fmk_options options = three_clusters();
  CHECK(fmk_fit_float(floats, N, WIDTH, &options, &model) == FMK_OK && finds_the_clusters(model));
  fmk_free(model);
  CHECK(fmk_fit_double(curves, N, WIDTH, &options, &model) == FMK_OK && finds_the_clusters(model));
  test_reading(model);
  test_both_types_agree(model);
  test_bad_calls(model);
  test_bad_fits();
  test_buffers(model);
  test_threads_share_a_model_and_no_message(model);
  fmk_free(model);
  printf("fmk %s: %d checks of the C interface failed\n", fmk_version(), n_failures);
  return n_failures != 0;
}
