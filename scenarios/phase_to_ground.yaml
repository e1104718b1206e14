# The paper's Example II: a 0.1 ohm phase-to-ground fault on the line of a 50 kVA converter at full power.
# The paper gives the topology, the power step and the fault. Every circuit value is this project's choice.
faultline: 1
base: {power: 50 kVA, voltage: 400 V, frequency: 50 Hz}
simulation: {stop: 0.3 s, output_step: 10 us}
components:
  grid: {type: source, bus: inf, voltage: 400 V}
  line: {type: line, from: pcc, to: inf, r: 90.5 mohm, l: 2.017 mH}  # SCR 5, X/R 7
  load: {type: load, bus: pcc, p: 10 kW}
  filter: {type: lcl, from: conv, to: pcc, l1: 1.2 mH, r1: 20 mohm, c: 30 uF, rd: 1.2 ohm, l2: 0.6 mH, r2: 10 mohm}
  vsc: {type: vsc, bus: conv, vdc: 800 V, model: averaged, carrier: 5 kHz}
  pll: {type: pll, bus: pcc, kp: 89, ki: 3948}
  control:
    type: hinf_power
    converter: vsc
    filter: filter
    pll: pll
    sample_rate: 10 kHz
    p_ref: 0 pu
    q_ref: 0 pu
    reference_lag: 4 ms
  limiter: {type: antiwindup, controller: control, limit: 1.2 pu}
  fault: {type: fault, line: line, position: 0.25, phases: ag, r: 0.1 ohm, start: 0.12 s, duration: 40 ms}
events:
  - {at: 80 ms, set: control.p_ref, to: 1 pu}
variants:
  nominal: {limiter.enabled: false}
  compensated: {}                  # the diagonal fixed-structure IS-ANTW
  cross_fed: {limiter.cross: 0.4}  # also tells the nominal controller that current is being limited
  pi: {control.type: pi_current, limiter.enabled: false}
  best: {control.current_limit: 1.2 pu, control.feedforward: true}
  barrier:                         # beyond the paper: PI behind the barrier, with gains from `faultline tune`
    limiter.method: barrier
    pll.hold: 0.8 pu
    control.type: pi_current
    control.kp: 0.9354
    control.ki: 11.46
    control.feedforward_bandwidth: 8156 rad/s
    control.voltage_bandwidth: 251.2 rad/s
