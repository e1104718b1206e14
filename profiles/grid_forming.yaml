# Public tests of grid-forming converters. Each puts one converter on a bench of its own, with X/R = 6.
#
# No standard's own text was at hand when this was written, so a pass is not a certification. Each figure is marked:
#   [MISO]         from notes on a copy of MISO's BPM-015 r32, Appendix H
#   [second-hand]  from reports of AEMO's core test framework (2024), or of GB's GC0137 and its best-practice guide
#   [ours]         a number for what the source says only in words
faultline: 1
title: Grid-forming tests after MISO, AEMO and GB GC0137

checks:
  - {name: stays connected, metric: tripped, max: 0}
  - {name: keeps synchronism, metric: pole_slips, max: 0}
  - {name: settles on its droop, metric: droop_error, max: 0.02 pu, note: "[MISO]; the band [ours]"}
  - {name: is damped, metric: ripple, max: 0.05 pu, note: "[MISO]; the bound [ours]"}

tests:
  # Loss of the last machine [MISO]. There a half-size copy shares the load; here the load is two thirds of theirs.
  last_machine_charging:
    bench: {scr: 10, p_ref: -0.5 pu, load: 0.333, power_factor: 0.95}
    events: &cut_off [{after: 0 s, set: scr, to: 0}]
    length: 5 s
    checks: &takes_over
      - &voltage {metric: abnormal_voltage_time, max: 0.1 s, note: "outside 0.8 to 1.1 pu [MISO]"}
      - &low {metric: lowest_frequency, min: 0.94 pu, note: "[ours]"}
      - &high {metric: highest_frequency, max: 1.04 pu, note: "[ours]"}
      - {metric: response_time, max: 50 ms, note: "AEMO [second-hand]"}
  last_machine_idle:
    bench: {scr: 10, p_ref: 0 pu, load: 0.667, power_factor: 0.95}
    events: *cut_off
    length: 5 s
    checks: *takes_over
  last_machine_balanced:
    bench: {scr: 10, p_ref: 0.5 pu, load: 0.5, power_factor: 0.95}
    events: *cut_off
    length: 5 s
    checks: [*voltage, *low, *high]

  # 1 Hz each way and back at 4 Hz/s, with holds of 5 s [MISO]. The first ends on the hold, to show the droop.
  ramp_and_hold:
    bench: &strong {scr: 10, p_ref: 0.5 pu}
    events: [{after: 0 s, set: rocof, to: 4 Hz/s}, {after: 0.25 s, set: rocof, to: 0}]
    length: 5.25 s
  ramps:
    bench: *strong
    events:
      - {after: 0 s, set: rocof, to: 4 Hz/s}
      - {after: 0.25 s, set: rocof, to: 0}
      - {after: 5.25 s, set: rocof, to: -4 Hz/s}
      - {after: 5.5 s, set: rocof, to: 0}
      - {after: 10.5 s, set: rocof, to: -4 Hz/s}
      - {after: 10.75 s, set: rocof, to: 0}
      - {after: 15.75 s, set: rocof, to: 4 Hz/s}
      - {after: 16 s, set: rocof, to: 0}
    length: 21 s

  # GB: withstand 2 Hz/s, to 3 Hz below and 2 Hz above [second-hand]. A droop may ask for more there than the limit gives.
  ramp_down_3_hz:
    bench: *strong
    events: [{after: 0 s, set: rocof, to: -2 Hz/s}, {after: 1.5 s, set: rocof, to: 0}]
    length: 5 s
    waive: [settles on its droop]
  ramp_up_2_hz:
    bench: *strong
    events: [{after: 0 s, set: rocof, to: 2 Hz/s}, {after: 1 s, set: rocof, to: 0}]
    length: 5 s
    waive: [settles on its droop]

  # Steps of -10 and -25 degrees and back, 5 s apart; the answer to the first is judged [MISO].
  phase_steps:
    bench: &weak {scr: 3, p_ref: 0.5 pu}
    events:
      - {after: 0 s, set: phase, to: -10 deg}
      - {after: 5 s, set: phase, to: 0 deg}
      - {after: 10 s, set: phase, to: -25 deg}
      - {after: 15 s, set: phase, to: 0 deg}
    length: 20 s
    checks:
      - {metric: step_power, min: 0.2 pu, note: "[MISO]"}
      - {metric: response_time, max: 15 ms, note: "[MISO]"}
  # GB: withstand 60 degrees [second-hand].
  phase_jump_60:
    bench: *weak
    events: [{after: 0 s, set: phase, to: -60 deg}, {after: 2.5 s, set: phase, to: 0 deg}]
    length: 5 s

  # Each step comes as a two-phase-to-ground fault to 0.5 pu clears, after 6 cycles at 60 Hz [MISO].
  # Here the fault is a sag of the source, and the steps are 3 s apart [ours].
  falling_scr:
    bench: {scr: 20, p_ref: 1 pu}
    sag:
      - {after: 0 s, phases: bcg, voltage: 0.5, duration: 0.1 s}
      - {after: 3 s, phases: bcg, voltage: 0.5, duration: 0.1 s}
      - {after: 6 s, phases: bcg, voltage: 0.5, duration: 0.1 s}
      - {after: 9 s, phases: bcg, voltage: 0.5, duration: 0.1 s}
      - {after: 12 s, phases: bcg, voltage: 0.5, duration: 0.1 s}
    events:
      - {after: 0.1 s, set: scr, to: 10}
      - {after: 3.1 s, set: scr, to: 3}
      - {after: 6.1 s, set: scr, to: 2}
      - {after: 9.1 s, set: scr, to: 1.5}
      - {after: 12.1 s, set: scr, to: 1.25}
    length: 17 s
