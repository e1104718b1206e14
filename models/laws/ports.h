#ifndef FAULTLINE_LAWS_PORTS_H
#define FAULTLINE_LAWS_PORTS_H

#include "models/laws/vectors.h"

/* One sample, in per unit and in the stationary frame. */
typedef struct {
  vector v;     /* at the filter's grid side */
  vector i2;    /* grid-side current */
  vector i1;    /* converter-side current */
  vector v_pll; /* at the PLL's bus */
  real p_ref;
  real q_ref;
  real vdc; /* read it through dc_share, so that firmware on a stiff link needs no such input */
  real vdc_ref;
  real v_ref;
} measured;

/* The operating point at which a law takes over. */
typedef struct {
  vector modulation; /* what its next step must give */
  vector unbalance;  /* the backward-turning part of the voltage that it follows */
  real overspeed;    /* pu of frequency above the base */
} takeover;

typedef struct {
  vector modulation; /* in the stationary frame, before the clamp */
  real omega;        /* of the law's frame, rad/s */
  int centred;       /* a barrier acts, and wants the legs centred, to reach further */
} command;

#endif
