/* The vector type of the instruction set being compiled for, and CPU detection.
 *
 * Loads and stores need no alignment. Contraction is off for the whole kernel,
 * because double-double arithmetic depends on each rounding; a fused
 * multiply-add happens only where it is written.
 */
#ifndef ARMAKIT_SIMD_H
#define ARMAKIT_SIMD_H

#include <math.h>
#include <string.h>

#ifndef CHECKED_BUILD
#define CHECKED_BUILD 0
#endif

#if !defined(__GNUC__)
#define LANES 1
#elif defined(__AVX512F__)
#define LANES 8
#define NEXT_LANES 1, 2, 3, 4, 5, 6, 7, 8
#elif defined(__AVX2__)
#define LANES 4
#define NEXT_LANES 1, 2, 3, 4
#else
#define LANES 2
#define NEXT_LANES 1, 2
#endif

#if defined(__FMA__) || defined(__aarch64__)
#define HAS_FMA 1
#define madd1(a, b, c) fma(a, b, c)
#else
#define HAS_FMA 0
#define madd1(a, b, c) ((a) * (b) + (c))
#endif

#if LANES == 1
typedef double vec;
#define lane(x, i) (x)
#define slide(x, next) (next)
#define drop_below(x, floor) (fabs(x) < (floor) ? 0.0 : (x))
#else
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef long long bits __attribute__((vector_size(8 * LANES)));
#define lane(x, i) ((x)[i])
#if defined(__clang__)
#define shuffle(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define shuffle(a, b, ...) __builtin_shuffle(a, b, (bits){__VA_ARGS__})
#endif
static inline vec slide(vec x, vec next) { return shuffle(x, next, NEXT_LANES); }
static inline vec drop_below(vec x, double floor) {
    vec size = (vec)((bits)x & 0x7fffffffffffffffLL);
    return (vec)((bits)x & ~(bits)(size < floor));
}
#endif

#if LANES == 8
#include <immintrin.h>
#define madd(a, b, c) ((vec)_mm512_fmadd_pd(a, b, c))
#elif LANES == 4 && HAS_FMA
#include <immintrin.h>
#define madd(a, b, c) ((vec)_mm256_fmadd_pd(a, b, c))
#elif LANES == 2 && HAS_FMA
#define madd(a, b, c) ((vec){fma((a)[0], (b)[0], (c)[0]), fma((a)[1], (b)[1], (c)[1])})
#else
#define madd(a, b, c) madd1(a, b, c)
#endif

static inline vec splat(double x) { vec zero = {0}; return x - zero; }
static inline vec load(const double *p) { vec x; memcpy(&x, p, sizeof x); return x; }

#if LANES == 1
static inline void store(double *p, vec x) { *p = x; }
#else
/* A typed store: after memcpy the compiler would reload every pointer. */
typedef double loose_vec __attribute__((vector_size(8 * LANES), aligned(8)));
static inline void store(double *p, vec x) { *(loose_vec *)p = x; }
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define cpu_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define cpu_has_avx512() \
    (cpu_has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") \
     && __builtin_cpu_supports("avx512vl"))
#else
#define cpu_has_avx2() 0
#define cpu_has_avx512() 0
#endif

#endif
