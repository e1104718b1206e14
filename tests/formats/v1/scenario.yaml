# Version 1 of each format, as first released. Later releases must still open these files, so never regenerate them.
faultline: 1
base: {power: 50 kVA, voltage: 400 V, frequency: 50 Hz}
simulation: {stop: 60 ms, output_step: 1 ms, start: steady, solver: auto, rtol: 1e-6}
components:
  grid: {type: source, bus: inf, voltage: 1 pu}
  line: {type: line, from: pcc, to: inf, scr: 5, x_over_r: 7}
  filter: {type: lcl, from: conv, to: pcc, l1: 1.2 mH, r1: 20 mohm, c: 30 uF, rd: 1.2 ohm, l2: 0.6 mH}
  vsc: {type: vsc, bus: conv, vdc: 800 V}
  pll: {type: pll, bus: pcc, kp: 89, ki: 3948}
  control: {type: pi_current, converter: vsc, filter: filter, pll: pll, p_ref: 0.5 pu, kp: 0.8, ki: 32}
  limiter: {type: antiwindup, controller: control, limit: 0.8 pu, gains: "gains.yaml#limiter"}
  fault: {type: fault, line: line, position: 0.25, phases: ag, r: 0.1 ohm, start: 20 ms, duration: 20 ms}
repeat:
  house:
    count: 2
    components:
      load_$n: {type: load, bus: pcc, p: $(2 + n) kW}
events:
  - {at: 10 ms, set: control.p_ref, to: 0.7 pu}
variants:
  nominal: {limiter.enabled: false}
  compensated: {}
record: [filter.i2]
checks:
  - {metric: peak_grid_current, max: 2 pu}
sweep:
  fault.phases: [ag, bc]
  fault.start: {from: 20 ms, to: 25 ms, count: 2}
tolerances:
  default: [0.01, 1 %]
