// Makes Eigen and fmk take their AVX-512 paths on any processor, through SIMDe's portable versions
// of the intrinsics. `make test-avx512` includes it first, and hides the compiler's own headers.
#pragma once

#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/f16c.h>
#include <simde/x86/fma.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>

#define __AVX512F__ 1
#define __AVX512DQ__ 1
#define __AVX2__ 1
#define __AVX__ 1
#define __FMA__ 1
#define __SSE3__ 1
#define __SSSE3__ 1
#define __SSE4_1__ 1
#define __SSE4_2__ 1

// What follows fills the holes in SIMDe 0.8.
#define _MM_FROUND_NO_EXC 8
using __mmask8 = simde__mmask8;
using __mmask16 = simde__mmask16;

#undef _mm512_castpd_ps
inline __m512 _mm512_castpd_ps(__m512d a) { return simde_mm512_castpd_ps(a); }
inline __m512d _mm512_undefined_pd() { return _mm512_setzero_pd(); }
inline int _mm512_kortestz(__mmask16 a, __mmask16 b) { return (a | b) == 0; }
inline __m512 _mm512_permute_ps(__m512 a, int order) {
  __m512 out;
  for (int i = 0; i < 16; ++i) out[i] = a[i / 4 * 4 + (order >> (i % 4 * 2) & 3)];
  return out;
}
inline __m512d _mm512_permute_pd(__m512d a, int order) {
  __m512d out;
  for (int i = 0; i < 8; ++i) out[i] = a[i / 2 * 2 + (order >> i & 1)];
  return out;
}
inline __m128d _mm512_extractf64x2_pd(__m512d a, int at) {
  return _mm_set_pd(a[2 * at + 1], a[2 * at]);
}
inline __m512d _mm512_i32gather_pd(__m256i places, const double* from, int /*scale*/) {
  int at[8];
  std::memcpy(at, &places, sizeof at);
  __m512d out;
  for (int i = 0; i < 8; ++i) out[i] = from[at[i]];
  return out;
}
inline void _mm512_i32scatter_pd(double* to, __m256i places, __m512d values, int /*scale*/) {
  int at[8];
  std::memcpy(at, &places, sizeof at);
  for (int i = 0; i < 8; ++i) to[at[i]] = values[i];
}
inline void _mm512_i32scatter_ps(float* to, __m512i places, __m512 values, int /*scale*/) {
  int at[16];
  std::memcpy(at, &places, sizeof at);
  for (int i = 0; i < 16; ++i) to[at[i]] = values[i];
}

// The processor's estimates are good to 14 bits, and Eigen refines them.
inline __m512 _mm512_rsqrt14_ps(__m512 a) { return _mm512_set1_ps(1.0F) / _mm512_sqrt_ps(a); }
inline __m512d _mm512_rsqrt14_pd(__m512d a) { return _mm512_set1_pd(1.0) / _mm512_sqrt_pd(a); }
inline __m256i _mm512_cvtpd_epi32(__m512d a) {
  int whole[8];
  for (int i = 0; i < 8; ++i) whole[i] = static_cast<int>(__builtin_nearbyint(a[i]));
  return _mm256_loadu_si256(whole);
}
inline __m512d _mm512_cvtepi64_pd(__m512i a) {
  __m512d out;
  for (int i = 0; i < 8; ++i) out[i] = static_cast<double>(a[i]);
  return out;
}
inline __m512i _mm512_cvtepu32_epi64(__m256i a) {
  unsigned narrow[8];
  std::memcpy(narrow, &a, sizeof narrow);
  __m512i out;
  for (int i = 0; i < 8; ++i) out[i] = narrow[i];
  return out;
}

// Eigen names these for types that fmk never uses. A test that reaches one fails.
#define FMK_NOT_EMULATED(Result, name)              \
  template <class... Arguments>                     \
  Result name(Arguments...) {                       \
    std::fputs(#name " is not emulated\n", stderr); \
    std::abort();                                   \
  }
FMK_NOT_EMULATED(__m256i, _mm512_cvtepi32_epi16)
FMK_NOT_EMULATED(__m256i, _mm512_cvtps_ph)
FMK_NOT_EMULATED(__m512d, _mm512_fmaddsub_pd)
FMK_NOT_EMULATED(__m512, _mm512_fmaddsub_ps)
FMK_NOT_EMULATED(__m512, _mm512_movehdup_ps)
FMK_NOT_EMULATED(__m512, _mm512_moveldup_ps)
