# Denmark's values under EU regulation 2016/631 (RfG), for power park modules connected below 110 kV.
#
# The rules' own text was not available, so every figure is second-hand and a pass is not a certification.
# Each is marked with where it comes from:
#   [MTB]     the operator's test bench, Energinet-SimTools/MTB
#   [chosen]  Faultline's own choice, where that source gives no figure
faultline: 1
title: Danish RfG, below 110 kV

checks:
  - {name: stays connected, metric: tripped, max: 0}
  - {name: keeps synchronism, metric: pole_slips, max: 0}

tests:
  # The ride-through curve [MTB].
  curve:
    sag:
      profile:
        - {after: 0 s, voltage: 0.15}
        - {after: 0.25 s, voltage: 0.15}
        - {after: 1.5 s, voltage: 0.9}
    length: 2.5 s

  # Pairs of voltage and time [MTB]. The added reactive current is to rise from 0 at 0.9 pu to 1 pu at 0.5 pu [MTB].
  abc_20_percent:
    sag: {voltage: 0.2, duration: 0.45 s}
    length: 1.5 s
    checks: &support
      - {metric: iq1_error, min: -0.2 pu, note: "the shortfall allowed is [chosen]"}
  abc_40_percent: {sag: {voltage: 0.4, duration: 0.75 s}, length: 1.8 s, checks: *support}
  abc_60_percent: {sag: {voltage: 0.6, duration: 1.05 s}, length: 2.1 s, checks: *support}
  abc_80_percent: {sag: {voltage: 0.8, duration: 1.35 s}, length: 2.4 s, checks: *support}
  bc_20_percent: {sag: {phases: bc, voltage: 0.2, duration: 0.45 s}, length: 1.5 s}
  bc_60_percent: {sag: {phases: bc, voltage: 0.6, duration: 1.05 s}, length: 2.1 s}
  a_20_percent: {sag: {phases: a, voltage: 0.2, duration: 0.45 s}, length: 1.5 s}
  a_60_percent: {sag: {phases: a, voltage: 0.6, duration: 1.05 s}, length: 2.1 s}

  # [MTB]
  swell: {sag: {voltage: 1.2, duration: 5 s}, length: 6 s}
  long_swell: {sag: {voltage: 1.15, duration: 60 s}, length: 61 s}
  phase_jump_ahead: {sag: {voltage: 1, phase_jump: 20 deg}, length: 1 s}
  phase_jump_back: {sag: {voltage: 1, phase_jump: -20 deg}, length: 1 s}

  # Ramps of 2 Hz/s [MTB], by 1 Hz [chosen].
  frequency_up:
    events: [{after: 0 s, set: rocof, to: 2 Hz/s}, {after: 0.5 s, set: rocof, to: 0}]
    length: 2 s
  frequency_down:
    events: [{after: 0 s, set: rocof, to: -2 Hz/s}, {after: 0.5 s, set: rocof, to: 0}]
    length: 2 s
