# The project's ride-through suite: every fault type under each condition, averaged and switched, for each controller.
# Gains are designed once, for the nominal circuit. update.py beside this file renews the baseline.
faultline: 1
extends: ../../scenarios/phase_to_ground.yaml
simulation: {stop: 0.45 s}
components:
  control: {p_ref: 1 pu}
  fault: {start: 20 ms}  # from steady state at full power, at the crest of phase a
events: []
checks:
  - {metric: peak_grid_current, max: 2 pu}
  - {metric: recovery_time, max: 0.25 s}
tolerances:
  default: [0.005, 0.5 %]
  squared_violation: [1e-5, 2 %]
  recovery_time: 2 ms
variants:
  riccati: {limiter.method: riccati}
  lmi_static: {limiter.method: lmi_static}
  lmi_dynamic: {limiter.method: lmi_dynamic}
  full_matrix: {limiter.method: full_matrix}
sweep:
  vsc.model: [averaged, switched]
  condition:
    cases:
      base: {}
      angle 30: {fault.start: 21.6667 ms}
      angle 60: {fault.start: 23.3333 ms}
      angle 90: {fault.start: 25 ms}
      angle 120: {fault.start: 26.6667 ms}
      angle 150: {fault.start: 28.3333 ms}
      near: {fault.position: 0.05}
      far: {fault.position: 0.75}
      SCR 2: {line.scr: 2}
      SCR 3: {line.scr: 3}
      SCR 10: {line.scr: 10}
      filter low: {filter.l1: 1.08 mH, filter.c: 27 uF, filter.l2: 0.54 mH}
      filter high: {filter.l1: 1.32 mH, filter.c: 33 uF, filter.l2: 0.66 mH}
  fault.phases: [ag, bg, cg, ab, bc, ca, abg, bcg, cag, abc, abcg]
