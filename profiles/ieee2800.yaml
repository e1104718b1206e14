# Ride-through of inverter-based resources after IEEE 2800-2022, for PV and storage plants.
#
# The standard's own text was not available, so every figure is second-hand and a pass is not a certification.
# Each is marked with where it comes from:
#   [example]  the PV plant example in simscape/Renewable-Energy-Integration-Simscape, by MathWorks
#   [slides]   PNNL's slides on drafts of IEEE P2800.2, in pnnl/i2x
#   [notes]    public reading notes on reports that quote the standard: third-hand
#   [memory]   unconfirmed
faultline: 1
title: IEEE 2800-2022, PV and storage

checks:
  - {name: stays connected, metric: tripped, max: 0}
  - {name: keeps synchronism, metric: pole_slips, max: 0}

tests:
  # The lower edge of each voltage band, for as long as the band must be ridden through [example].
  # Below 0.1 pu the current may be blocked, so its response is not checked there.
  abc_0_percent:
    sag: {voltage: 0, duration: 0.32 s}
    length: 1.6 s
    waive: [keeps synchronism]  # a source at 0 V has no angle to keep to
    checks:
      - &power_back {metric: power_recovery_time, max: 1 s, note: "the default; adjustable up to 10 s [notes]"}
  abc_10_percent:
    sag: {voltage: 0.1, duration: 0.32 s}
    length: 1.6 s
    checks: &balanced
      - *power_back
      - &rise {metric: iq1_rise_time, max: 2.5 cycles, note: "[notes]; its definition [memory]"}
      - &settling {metric: iq1_settling_time, max: 4 cycles, note: "[notes]; sources disagree on the band"}
  abc_25_percent: {sag: {voltage: 0.25, duration: 1.2 s}, length: 2.5 s, checks: *balanced}
  abc_50_percent: {sag: {voltage: 0.5, duration: 3 s}, length: 4.3 s, checks: *balanced}
  abc_70_percent: {sag: {voltage: 0.7, duration: 6 s}, length: 7.3 s, checks: *balanced}

  # Unbalanced sags of 0.16 s [slides].
  a_0_percent:
    sag: {phases: a, voltage: 0, duration: 0.16 s}
    length: 1.5 s
    checks: &unbalanced
      - *power_back
      - *rise
      - *settling
      - {metric: i2_lead, min: 90 deg, max: 100 deg, note: "[notes]"}
  a_50_percent: {sag: {phases: a, voltage: 0.5, duration: 0.16 s}, length: 1.5 s, checks: *unbalanced}
  bc_0_percent: {sag: {phases: bc, voltage: 0, duration: 0.16 s}, length: 1.5 s, checks: *unbalanced}
  bc_50_percent: {sag: {phases: bc, voltage: 0.5, duration: 0.16 s}, length: 1.5 s, checks: *unbalanced}

  # [example], [slides]
  abc_120_percent: {sag: {voltage: 1.2, duration: 1 s}, length: 2.3 s, checks: [*power_back]}

  # [slides]
  phase_jump_ahead: {sag: {voltage: 1, phase_jump: 25 deg}, length: 1 s}
  phase_jump_back: {sag: {voltage: 1, phase_jump: -25 deg}, length: 1 s}

  # +1.8 Hz and -3 Hz for 20 s [slides], reached at 5 Hz/s [memory].
  over_frequency:
    events: [{after: 0 s, set: rocof, to: 5 Hz/s}, {after: 0.36 s, set: rocof, to: 0}]
    length: 20.36 s
  under_frequency:
    events: [{after: 0 s, set: rocof, to: -5 Hz/s}, {after: 0.6 s, set: rocof, to: 0}]
    length: 20.6 s
