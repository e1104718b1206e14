# The converter of phase_to_ground.yaml under the tests of a grid code: faultline sweep scenarios/grid_code.yaml
# Limiting the current keeps it connected through mild sags only. The deep ones also need reactive-current support.
faultline: 1
extends: phase_to_ground.yaml
grid_code: ieee2800
components:
  vsc: {trip: 2 pu, zero_sequence: space_vector}  # the swell needs the wider range of modulation
variants:
  nominal: null
  cross_fed: null
  pi: null
  best: null
  barrier: null
  support: {control.type: pi_current, control.k_positive: 2.5, control.k_negative: 2, limiter.enabled: false}
