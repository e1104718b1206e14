# The converter of phase_to_ground.yaml rides through a recorded sag: a line-to-line fault seen at a 20 kV busbar.
# The record is simulated, by records/feeder_fault.yaml. Put a recorder's own file and channel names in its place.
faultline: 1
base: {power: 50 kVA, voltage: 400 V, frequency: 50 Hz}
simulation: {stop: 0.35 s, output_step: 20 us}
components:
  grid:
    type: source
    bus: inf
    voltage: 400 V
    replay:
      file: records/feeder_fault.cfg
      channels: [busbar.v.a, busbar.v.b, busbar.v.c]
      window: [0.1 s, 0.45 s]
      nominal: 20 kV
  line: {type: line, from: pcc, to: inf, r: 90.5 mohm, l: 2.017 mH}
  load: {type: load, bus: pcc, p: 10 kW}
  filter: {type: lcl, from: conv, to: pcc, l1: 1.2 mH, r1: 20 mohm, c: 30 uF, rd: 1.2 ohm, l2: 0.6 mH, r2: 10 mohm}
  vsc: {type: vsc, bus: conv, vdc: 800 V}
  pll: {type: pll, bus: pcc, kp: 89, ki: 3948}
  control: {type: hinf_power, converter: vsc, filter: filter, pll: pll, sample_rate: 10 kHz, p_ref: 1 pu}
  limiter: {type: antiwindup, controller: control, limit: 1.2 pu}
variants:
  nominal: {limiter.enabled: false}
  compensated: {}
