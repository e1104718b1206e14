# The converter of phase_to_ground.yaml as a virtual synchronous machine, with each of its current limiters, through a
# fault of 150 ms: faultline compare scenarios/grid_forming.yaml
faultline: 1
base: {power: 50 kVA, voltage: 400 V, frequency: 50 Hz}
simulation: {stop: 1 s, output_step: 50 us}
components:
  grid: {type: source, bus: inf}
  line: {type: line, from: pcc, to: inf, scr: 5, x_over_r: 7}
  load: {type: load, bus: pcc, p: 10 kW}
  filter: {type: lcl, from: conv, to: pcc, l1: 1.2 mH, r1: 20 mohm, c: 30 uF, rd: 1.2 ohm, l2: 0.6 mH, r2: 10 mohm}
  vsc: {type: vsc, bus: conv, vdc: 800 V, carrier: 5 kHz}
  control: {type: grid_forming, converter: vsc, filter: filter, p_ref: 0.8 pu, inertia: 2 s, droop: 5 %}
  limiter: {type: antiwindup, controller: control, limit: 1.2 pu}
  fault: {type: fault, line: line, position: 0.25, phases: abcg, r: 0.1 ohm, start: 0.1 s, duration: 150 ms}
checks:
  - {metric: pole_slips, max: 0}
variants:
  unlimited: {limiter.enabled: false}
  impedance: {limiter.enabled: false, control.limiting: impedance}
  admittance: {limiter.enabled: false, control.limiting: admittance}
  predicted: {}                                # state anti-windup on the predicted current
  measured: {limiter.method: fixed_structure}  # the paper's form
  barrier: {limiter.method: barrier}
