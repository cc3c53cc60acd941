/* The C interface of fmk, in the shared library fmk_c. docs/reference/c.md is its manual.
 *
 * Curves lie one after another, each of `n_values` numbers: all the channels of the first point,
 * then those of the second, and so on. A model never changes, so threads may share it. */
#ifndef FMK_FMK_H
#define FMK_FMK_H

/* NOLINTBEGIN: this header is C, which has none of what the C++ checks ask for. */
#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(fmk_c_EXPORTS)
#define FMK_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define FMK_API __attribute__((visibility("default")))
#else
#define FMK_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef struct fmk_model fmk_model;

typedef enum fmk_status {
  FMK_OK = 0,
  FMK_INVALID_ARGUMENT = 1,  /* A null pointer, a wrong size, or a curve that is not finite. */
  FMK_INACCESSIBLE_FILE = 2, /* The system refused to read or write it. */
  FMK_FOREIGN_FILE = 3,      /* It is no model of FunctionalKMeans. */
  FMK_NEWER_FILE = 4,        /* A later release wrote it. */
  FMK_DAMAGED_FILE = 5,
  FMK_OUT_OF_MEMORY = 6,
  FMK_INTERNAL_ERROR = 7
} fmk_status;

/* Why this thread's last failed call failed, in UTF-8. It holds until the thread's next failure. */
FMK_API const char* fmk_last_message(void);
/* Such as "0.5.0". */
FMK_API const char* fmk_version(void);

/* Fitting. */

enum { FMK_MAHALANOBIS = 0, FMK_TRUNCATED = 1, FMK_L2 = 2 };
enum { FMK_HARTIGAN = 0, FMK_LLOYD = 1 };

/* Fill it with fmk_default_options. Later releases only add fields at its end, and a program that
 * was compiled without them gets their defaults. The fields mean what they do in Python. */
typedef struct fmk_options {
  size_t size; /* sizeof(fmk_options), as the caller knows it */
  size_t n_clusters;
  size_t n_channels;
  const double* grid;            /* a value for each point; null spaces them evenly on [0, 1] */
  const double* channel_weights; /* a value for each channel; null stands for "auto" */
  const double* sample_weight;   /* a positive value for each curve; null stands for ones */
  const double* initial_centres; /* a curve for each cluster; null draws the starts */
  double p;                      /* 0 stands for "auto" */
  double tol;
  size_t n_components;
  size_t n_init; /* 0 stands for "auto" */
  size_t max_iter;
  uint64_t seed;
  int32_t metric;
  int32_t algorithm;
  int32_t sets_strays_aside; /* 0 keeps every curve, as trim=0 does */
  int32_t n_threads;         /* 0 takes all the cores */
} fmk_options;

/* Pass sizeof(fmk_options) as `size`. */
FMK_API fmk_status fmk_default_options(fmk_options* options, size_t size);

/* These and the two that load set *model to null if they fail. Null options are the defaults. */
FMK_API fmk_status fmk_fit_double(const double* curves, size_t n_curves, size_t n_values,
                                  const fmk_options* options, fmk_model** model);
FMK_API fmk_status fmk_fit_float(const float* curves, size_t n_curves, size_t n_values,
                                 const fmk_options* options, fmk_model** model);

/* Loading and saving. Paths are in UTF-8. */

FMK_API fmk_status fmk_load(const char* path, fmk_model** model);
FMK_API fmk_status fmk_load_buffer(const void* data, size_t size, fmk_model** model);
FMK_API fmk_status fmk_save(const fmk_model* model, const char* path);
/* Sets *size to the number of bytes. To learn only that, pass a null buffer of capacity 0. */
FMK_API fmk_status fmk_save_buffer(const fmk_model* model, void* buffer, size_t capacity,
                                   size_t* size);
/* A null model is allowed. */
FMK_API fmk_status fmk_free(fmk_model* model);

/* Reading a model. Wherever a call fills `out`, `capacity` is the number of its elements. */

FMK_API fmk_status fmk_n_clusters(const fmk_model* model, size_t* out);
FMK_API fmk_status fmk_n_points(const fmk_model* model, size_t* out);
FMK_API fmk_status fmk_n_channels(const fmk_model* model, size_t* out);
/* 1 if Python fitted it with channel_axis=1. A curve then holds one whole channel after another. */
FMK_API fmk_status fmk_channels_first(const fmk_model* model, int32_t* out);
/* 0 for a metric that has no p. */
FMK_API fmk_status fmk_p(const fmk_model* model, double* out);
FMK_API fmk_status fmk_inertia(const fmk_model* model, double* out);
/* A value for each point. Durations come in seconds, and dates in seconds since 1970. */
FMK_API fmk_status fmk_grid(const fmk_model* model, double* out, size_t capacity);
/* A curve for each cluster. */
FMK_API fmk_status fmk_centres(const fmk_model* model, double* out, size_t capacity);
/* The number of training curves, and a label for each. */
FMK_API fmk_status fmk_n_labels(const fmk_model* model, size_t* out);
FMK_API fmk_status fmk_labels(const fmk_model* model, int32_t* out, size_t capacity);

/* Applying a model, on the calling thread. A call that fails leaves `out` as it was. */

/* A label for each curve. */
FMK_API fmk_status fmk_predict_double(const fmk_model* model, const double* curves, size_t n_curves,
                                      size_t n_values, int32_t* out, size_t capacity);
FMK_API fmk_status fmk_predict_float(const fmk_model* model, const float* curves, size_t n_curves,
                                     size_t n_values, int32_t* out, size_t capacity);
/* For each curve, its distance to each centre. */
FMK_API fmk_status fmk_transform_double(const fmk_model* model, const double* curves,
                                        size_t n_curves, size_t n_values, double* out,
                                        size_t capacity);
FMK_API fmk_status fmk_transform_float(const fmk_model* model, const float* curves, size_t n_curves,
                                       size_t n_values, double* out, size_t capacity);
/* For each curve, its soft membership of each cluster. */
FMK_API fmk_status fmk_predict_proba_double(const fmk_model* model, const double* curves,
                                            size_t n_curves, size_t n_values, double* out,
                                            size_t capacity);
FMK_API fmk_status fmk_predict_proba_float(const fmk_model* model, const float* curves,
                                           size_t n_curves, size_t n_values, double* out,
                                           size_t capacity);
/* For each curve, 1 if it is an outlier, and otherwise 0. */
FMK_API fmk_status fmk_is_outlier_double(const fmk_model* model, const double* curves,
                                         size_t n_curves, size_t n_values, uint8_t* out,
                                         size_t capacity);
FMK_API fmk_status fmk_is_outlier_float(const fmk_model* model, const float* curves,
                                        size_t n_curves, size_t n_values, uint8_t* out,
                                        size_t capacity);

#ifdef __cplusplus
}
#endif
/* NOLINTEND */

#endif
