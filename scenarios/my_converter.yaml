# A 250 kVA storage inverter, written from a datasheet. docs/tutorial.md goes through it.
faultline: 1
base: {power: 250 kVA, voltage: 480 V, frequency: 60 Hz}
simulation: {stop: 0.35 s, output_step: 20 us}

components:
  # From the datasheet.
  vsc: {type: vsc, bus: bridge, vdc: 950 V, model: switched, carrier: 6 kHz, zero_sequence: space_vector, trip: 850 A}
  filter: {type: lcl, from: bridge, to: terminals, l1: 280 uH, r1: 4 mohm, c: 100 uF, rd: 0.3 ohm, l2: 150 uH, r2: 2 mohm}
  pll: {type: pll, bus: terminals, bandwidth: 10 Hz, hold: 0.8 pu}
  control: {type: hinf_power, converter: vsc, filter: filter, pll: pll, sample_rate: 12 kHz, p_ref: 250 kW}
  limiter: {type: antiwindup, controller: control, limit: 510 A}

  # From the site.
  step_up: {type: transformer, from: feeder, to: terminals, group: Dyn11, from_voltage: 12.47 kV, rating: 300 kVA}
  grid: {type: source, bus: feeder, voltage: 12.47 kV, scr: 8, x_over_r: 5}
  fault: {type: fault, bus: feeder, phases: bc, r: 5 ohm, start: 50 ms, duration: 100 ms}

variants:
  nominal: {limiter.enabled: false}
  compensated: {limiter.cross: true}
  best: {control.current_limit: 510 A, control.feedforward: true}
  pi: {control.type: pi_current, limiter.enabled: false}
  barrier: {control.type: pi_current, limiter.method: barrier}

checks:
  - {metric: tripped, max: 0}
  - {metric: recovery_time, max: 150 ms}

sweep:
  fault.phases: [ag, bc, abcg]
  fault.start: {from: 50 ms, to: 56 ms, count: 4}
