# A microgrid loses its grid, and then takes on more load: faultline run scenarios/island.yaml
# Two batteries form it and share the load by their droops. The solar plant follows them.
# With --set tie.closed=false it starts as an island.
faultline: 1
base: {power: 100 kVA, voltage: 400 V, frequency: 50 Hz}
simulation: {stop: 3 s, output_step: 100 us}
components:
  grid: {type: source, bus: utility, scr: 8, x_over_r: 5}
  tie: {type: breaker, from: utility, to: town}
  homes: {type: load, bus: town, p: 90 kW}

  big_vsc: {type: vsc, bus: big_ac, vdc: 800 V, rating: 100 kVA}
  big_filter: {type: lcl, from: big_ac, to: town, l1: 0.6 mH, r1: 10 mohm, c: 60 uF, rd: 0.6 ohm, l2: 0.3 mH, r2: 5 mohm}
  big: {type: grid_forming, converter: big_vsc, filter: big_filter, p_ref: 20 kW, droop: 4 %, inertia: 3 s}
  big_limiter: {type: antiwindup, controller: big, limit: 1.2 pu}

  cable: {type: line, from: farm, to: town, r: 40 mohm, l: 0.2 mH}
  small_vsc: {type: vsc, bus: small_ac, vdc: 800 V, rating: 40 kVA}
  small_filter: {type: lcl, from: small_ac, to: farm, l1: 1.5 mH, r1: 25 mohm, c: 24 uF, rd: 1.5 ohm, l2: 0.75 mH}
  small: {type: grid_forming, converter: small_vsc, filter: small_filter, droop: 3 %, inertia: 0 s, limiting: admittance}

  solar_vsc: {type: vsc, bus: solar_ac, vdc: 800 V, rating: 50 kVA}
  solar_filter: {type: lcl, from: solar_ac, to: farm, l1: 1.2 mH, r1: 20 mohm, c: 30 uF, rd: 1.2 ohm, l2: 0.6 mH}
  pll: {type: pll, bus: farm}
  solar: {type: pi_current, converter: solar_vsc, filter: solar_filter, pll: pll, p_ref: 30 kW}
events:
  - {at: 0.2 s, set: tie.closed, to: false}
  - {at: 1.5 s, set: homes.p, to: 130 kW}
checks:
  - {metric: lowest_frequency, min: 48.5 Hz}
  - {metric: abnormal_voltage_time, max: 0.1 s}
  - {metric: pole_slips, max: 0}
