#ifndef FAULTLINE_LAWS_VECTORS_H
#define FAULTLINE_LAWS_VECTORS_H

static const real HALF_SQRT3 = 0.8660254037844386;
static const real INVERSE_SQRT3 = 0.5773502691896258;

static inline vector pair(real re, real im) {
  vector result;
  result.re = re;
  result.im = im;
  return result;
}

static inline vector add(vector a, vector b) { return pair(a.re + b.re, a.im + b.im); }
static inline vector subtract(vector a, vector b) { return pair(a.re - b.re, a.im - b.im); }
static inline vector scale(real factor, vector a) { return pair(factor * a.re, factor * a.im); }
static inline vector times(vector a, vector b) { return pair(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re); }
static inline vector conjugate(vector a) { return pair(a.re, -a.im); }
static inline real squared(vector a) { return a.re * a.re + a.im * a.im; }
static inline real length(vector a) { return sqrt(squared(a)); }
static inline vector unit(vector a) { return scale(1 / length(a), a); }
static inline real larger(real a, real b) { return a < b ? b : a; }
static inline real smaller(real a, real b) { return b < a ? b : a; }
static inline real clamp(real value, real limit) { return smaller(larger(value, -limit), limit); }

/* The Clarke transform that keeps amplitudes. */
static inline vector to_vector(const real phases[3]) {
  return pair((2 * phases[0] - phases[1] - phases[2]) * (1.0 / 3), (phases[1] - phases[2]) * INVERSE_SQRT3);
}

static inline void to_phases(vector a, real phases[3]) {
  phases[0] = a.re;
  phases[1] = -0.5 * a.re + HALF_SQRT3 * a.im;
  phases[2] = -0.5 * a.re - HALF_SQRT3 * a.im;
}

/* What clamping each phase to the limit adds to the space vector. */
static inline vector shortfall(const real phases[3], real limit) {
  real added[3];
  for (int k = 0; k < 3; ++k) added[k] = clamp(phases[k], limit) - phases[k];
  return to_vector(added);
}

/* Centring the three legs gives space-vector modulation. */
static inline void centre(real legs[3]) {
  const real highest = larger(legs[0], larger(legs[1], legs[2]));
  const real lowest = smaller(legs[0], smaller(legs[1], legs[2]));
  for (int k = 0; k < 3; ++k) legs[k] -= (highest + lowest) / 2;
}

#endif
