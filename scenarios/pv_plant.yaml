# A 1 MVA PV inverter. A fault stops its export while the array keeps charging the DC link: without the chopper it trips.
faultline: 1
base: {power: 1 MVA, voltage: 690 V, frequency: 50 Hz}
simulation: {stop: 0.6 s, output_step: 50 us}

components:
  link: {type: dc_link, converter: vsc, c: 20 mF, power: 900 kW, trip: 1500 V, supply_trips: true}
  vsc: {type: vsc, bus: bridge, vdc: 1200 V, carrier: 4 kHz, zero_sequence: space_vector}
  filter: {type: lcl, from: bridge, to: terminals, l1: 150 uH, r1: 2 mohm, c: 330 uF, rd: 0.14 ohm, l2: 90 uH, r2: 1 mohm}
  pll: {type: pll, bus: terminals, hold: 0.8 pu}
  control: {type: pi_current, converter: vsc, filter: filter, pll: pll, sample_rate: 8 kHz, vdc_ref: 1200 V,
            current_limit: 1.1 pu, k_positive: 2}

  step_up: {type: transformer, from: feeder, to: terminals, group: Dyn11, from_voltage: 20 kV, rating: 1.1 MVA}
  grid: {type: source, bus: feeder, voltage: 20 kV, scr: 10, x_over_r: 7}
  fault: {type: fault, bus: feeder, phases: abcg, r: 15 ohm, start: 0.1 s, duration: 150 ms}

variants:
  no_chopper: {}
  chopper: {link.chopper: {r: 1.8 ohm, above: 1350 V, below: 1310 V}}

checks:
  - {metric: tripped, max: 0}
  - {metric: highest_dc_voltage, max: 1.4 kV}
  - {metric: recovery_time, max: 250 ms}
