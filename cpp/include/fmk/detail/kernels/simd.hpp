// The only header that knows the instruction set: Eigen's packets under plain names.
#pragma once

#include <Eigen/Core>
#include <limits>
#include <type_traits>

#include "fmk/types.hpp"

// Register tiles stay in registers only if their loops are unrolled, whatever the -O level.
// A short loop that should be vectorised must, on the contrary, stay a loop.
#ifdef __GNUC__
#define FMK_UNROLL _Pragma("GCC unroll 16")
#define FMK_UNROLL_FOUR _Pragma("GCC unroll 4")
#define FMK_KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define FMK_UNROLL
#define FMK_UNROLL_FOUR
#define FMK_KEEP_LOOP
#endif

namespace fmk::detail {

template <class Scalar>
using Packet = typename Eigen::internal::packet_traits<Scalar>::type;

template <class Scalar>
inline constexpr Index kLanes = Eigen::internal::packet_traits<Scalar>::size;

#if defined(EIGEN_VECTORIZE_AVX512) || defined(__aarch64__)
inline constexpr Index kRegisters = 32;
#else
inline constexpr Index kRegisters = 16;
#endif

inline constexpr Index kFloatsInLine = 16;
inline constexpr float kInfinity = std::numeric_limits<float>::infinity();

/// The length of a float row once it is padded to whole packets.
constexpr Index padded(Index length) { return ceil_div(length, kLanes<float>) * kLanes<float>; }

template <class Scalar>
EIGEN_ALWAYS_INLINE Packet<Scalar> load(const Scalar* from) {
  return Eigen::internal::ploadu<Packet<Scalar>>(from);
}

template <class Scalar>
EIGEN_ALWAYS_INLINE void store(Scalar* to, const Packet<Scalar>& values) {
  Eigen::internal::pstoreu(to, values);
}

template <class Scalar>
EIGEN_ALWAYS_INLINE Packet<Scalar> broadcast(Scalar value) {
  return Eigen::internal::pset1<Packet<Scalar>>(value);
}

template <class Values>
EIGEN_ALWAYS_INLINE Values multiply_add(const Values& a, const Values& b, const Values& sum) {
  return Eigen::internal::pmadd(a, b, sum);
}

template <class Values>
EIGEN_ALWAYS_INLINE Values add(const Values& a, const Values& b) {
  return Eigen::internal::padd(a, b);
}

template <class Values>
EIGEN_ALWAYS_INLINE Values divide(const Values& a, const Values& b) {
  return Eigen::internal::pdiv(a, b);
}

template <class Values>
EIGEN_ALWAYS_INLINE Values smaller(const Values& a, const Values& b) {
  return Eigen::internal::pmin(a, b);
}

template <class Values>
EIGEN_ALWAYS_INLINE Values larger(const Values& a, const Values& b) {
  return Eigen::internal::pmax(a, b);
}

/// Stays in registers, where Eigen's `minCoeff` goes through memory.
EIGEN_ALWAYS_INLINE float least_lane(const Packet<float>& values) {
  return Eigen::internal::predux_min(values);
}

template <class Values>
EIGEN_ALWAYS_INLINE auto lane_total(const Values& values) {
  return Eigen::internal::predux(values);
}

/// a < b ? then : otherwise, lane by lane.
template <class Values>
EIGEN_ALWAYS_INLINE Values if_less(const Values& a, const Values& b, const Values& then,
                                   const Values& otherwise) {
  return Eigen::internal::pselect(Eigen::internal::pcmp_lt(a, b), then, otherwise);
}

/// a == b ? then : otherwise, lane by lane.
template <class Values>
EIGEN_ALWAYS_INLINE Values if_equal(const Values& a, const Values& b, const Values& then,
                                    const Values& otherwise) {
  return Eigen::internal::pselect(Eigen::internal::pcmp_eq(a, b), then, otherwise);
}

template <class Values>
EIGEN_ALWAYS_INLINE Values multiply(const Values& a, const Values& b) {
  return Eigen::internal::pmul(a, b);
}

/// The first lane in which a < b, or the number of lanes if there is none.
template <class Scalar>
EIGEN_ALWAYS_INLINE Index first_less(const Packet<Scalar>& a, const Packet<Scalar>& b) {
#if defined(EIGEN_VECTORIZE_AVX2) && !defined(EIGEN_VECTORIZE_AVX512) && defined(__GNUC__)
  int mask = 0;
  if constexpr (std::is_same_v<Scalar, float>) {
    mask = _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
  } else {
    mask = _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
  }
  return __builtin_ctz(static_cast<unsigned>(mask) | 1U << static_cast<unsigned>(kLanes<Scalar>));
#else
  const Packet<Scalar> lanes = Eigen::internal::plset<Packet<Scalar>>(Scalar{0});
  const Packet<Scalar> none = broadcast(static_cast<Scalar>(kLanes<Scalar>));
  return static_cast<Index>(Eigen::internal::predux_min(if_less(a, b, lanes, none)));
#endif
}

/// Counts the values above each of two thresholds.
class TwoCounts {
 public:
  TwoCounts(double low, double high) : low_(broadcast(low)), high_(broadcast(high)) {}

#if defined(EIGEN_VECTORIZE_AVX2) && !defined(EIGEN_VECTORIZE_AVX512)
  // A comparison that holds is the integer -1.
  EIGEN_ALWAYS_INLINE void add(const Packet<double>& values) {
    n_low_ = _mm256_sub_epi64(n_low_, _mm256_castpd_si256(_mm256_cmp_pd(low_, values, _CMP_LT_OQ)));
    n_high_ =
        _mm256_sub_epi64(n_high_, _mm256_castpd_si256(_mm256_cmp_pd(high_, values, _CMP_LT_OQ)));
  }
  EIGEN_ALWAYS_INLINE void add_to(double* two) const {
    const __m256i both = _mm256_or_si256(n_low_, _mm256_slli_epi64(n_high_, 32));
    const __m128i half =
        _mm_add_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
    const __m128i sum = _mm_add_epi32(half, _mm_unpackhi_epi64(half, half));
    _mm_storeu_pd(two, _mm_add_pd(_mm_loadu_pd(two), _mm_cvtepi32_pd(sum)));
  }

 private:
  __m256i n_low_{}, n_high_{};
#else
  EIGEN_ALWAYS_INLINE void add(const Packet<double>& values) {
    using Eigen::internal::pand, Eigen::internal::pcmp_lt;
    n_low_ = detail::add(n_low_, pand(pcmp_lt(low_, values), broadcast(1.0)));
    n_high_ = detail::add(n_high_, pand(pcmp_lt(high_, values), broadcast(1.0)));
  }
  EIGEN_ALWAYS_INLINE void add_to(double* two) const {
    two[0] += Eigen::internal::predux(n_low_);
    two[1] += Eigen::internal::predux(n_high_);
  }

 private:
  Packet<double> n_low_ = broadcast(0.0), n_high_ = broadcast(0.0);
#endif
  Packet<double> low_, high_;
};

/// The type is deduced, because GCC warns when a packet type is spelt out as a template argument.
template <class Values>
Eigen::internal::PacketBlock<Values> square_of(const Values&);

/// to[i * stride + r] = rows[r][at + i], for i and r below the number of lanes.
EIGEN_ALWAYS_INLINE void transpose_square(const float* const* rows, Index at, float* to,
                                          Index stride) {
  decltype(square_of(load(to))) square;
  FMK_UNROLL for (Index r = 0; r < kLanes<float>; ++r) square.packet[r] = load(rows[r] + at);
  Eigen::internal::ptranspose(square);
  FMK_UNROLL for (Index i = 0; i < kLanes<float>; ++i) store(to + i * stride, square.packet[i]);
}

EIGEN_ALWAYS_INLINE void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

/// For data that is needed later: it waits in the second-level cache, and leaves the first alone.
EIGEN_ALWAYS_INLINE void prefetch_far([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address, 0, 2);
#endif
}

/// One step of a search for the two least values, without branches so that it vectorises.
EIGEN_ALWAYS_INLINE void keep_two_least(float value, Label label, float& least, float& second,
                                        Label& best) {
  const float old_least = least;
  const float old_second = second;
  const float loser = value < old_least ? old_least : value;
  best += static_cast<Label>(value < old_least) * (label - best);
  second = loser < old_second ? loser : old_second;
  least = value < old_least ? value : old_least;
}

/// Writes the lane totals of four packets. Sharing the shuffles costs a third of four reductions.
EIGEN_ALWAYS_INLINE void store_four_totals(float* to, const Packet<float>* four) {
#if defined(EIGEN_VECTORIZE_AVX512)
  const auto pair = [](__m512 a, __m512 b) {
    return _mm512_add_ps(_mm512_unpacklo_ps(a, b), _mm512_unpackhi_ps(a, b));
  };
  const __m512 all = pair(pair(four[0], four[2]), pair(four[1], four[3]));
  // Taken as doubles, the upper half needs AVX-512F alone.
  const __m256 upper = _mm256_castpd_ps(_mm512_extractf64x4_pd(_mm512_castps_pd(all), 1));
  const __m256 half = _mm256_add_ps(_mm512_castps512_ps256(all), upper);
  _mm_storeu_ps(to, _mm_add_ps(_mm256_castps256_ps128(half), _mm256_extractf128_ps(half, 1)));
#elif defined(EIGEN_VECTORIZE_AVX)
  const __m256 all =
      _mm256_hadd_ps(_mm256_hadd_ps(four[0], four[1]), _mm256_hadd_ps(four[2], four[3]));
  _mm_storeu_ps(to, _mm_add_ps(_mm256_castps256_ps128(all), _mm256_extractf128_ps(all, 1)));
#else
  for (Index i = 0; i < 4; ++i) to[i] = lane_total(four[i]);
#endif
}

}  // namespace fmk::detail
