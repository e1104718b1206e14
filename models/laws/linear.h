#ifndef FAULTLINE_LAWS_LINEAR_H
#define FAULTLINE_LAWS_LINEAR_H

#include "models/laws/vectors.h"

/* For a bandwidth w: direct = w T / (2 + w T), and gain = 2 direct. */
typedef struct {
  real direct, gain;
} lag;

static inline vector low_pass(const lag *filter, const vector *x, vector *to, vector input) {
  const vector gap = subtract(input, *x);
  const vector output = add(*x, scale(filter->direct, gap));
  *to = add(*to, scale(filter->gain, gap));
  return output;
}

static inline real real_low_pass(const lag *filter, const real *x, real *to, real input) {
  const real gap = input - *x;
  const real output = *x + filter->direct * gap;
  *to += filter->gain * gap;
  return output;
}

typedef struct {
  vector first, second;
} two_vectors;

#ifndef __cplusplus
/* A linear block is one matrix: [outputs; increments of the states] = [C D; A - I B] [states; inputs]. */
static two_vectors run_linear(const real *matrix, int states, int inputs, int outputs, real *state, two_vectors in) {
  const real input[4] = {in.first.re, in.first.im, in.second.re, in.second.im};
  real result[MOST_ROWS] = {0};
  for (int row = 0; row < outputs + states; ++row) {
    for (int k = 0; k < states; ++k) result[row] += *matrix++ * state[k];
    for (int k = 0; k < inputs; ++k) result[row] += *matrix++ * input[k];
  }
  for (int k = 0; k < states; ++k) state[k] += result[outputs + k];
  two_vectors out;
  out.first = pair(result[0], result[1]);
  out.second = outputs == 4 ? pair(result[2], result[3]) : pair(0, 0);
  return out;
}
#endif

static inline two_vectors both(vector first, vector second) {
  two_vectors result;
  result.first = first;
  result.second = second;
  return result;
}

#endif
