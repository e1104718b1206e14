# The converter and fault of phase_to_ground.yaml, under a controller of one's own. In this folder:
#   cc -std=c99 -O2 -shared -fPIC resonant.c -lm -o resonant.so
#   faultline run resonant.yaml --allow-external-code
faultline: 1
base: {power: 50 kVA, voltage: 400 V, frequency: 50 Hz}
simulation: {stop: 0.3 s, output_step: 10 us}
components:
  grid: {type: source, bus: inf, voltage: 400 V}
  line: {type: line, from: pcc, to: inf, r: 90.5 mohm, l: 2.017 mH}
  load: {type: load, bus: pcc, p: 10 kW}
  filter: {type: lcl, from: conv, to: pcc, l1: 1.2 mH, r1: 20 mohm, c: 30 uF, rd: 1.2 ohm, l2: 0.6 mH, r2: 10 mohm}
  vsc: {type: vsc, bus: conv, vdc: 800 V}
  control:
    type: external_controller
    library: resonant.so
    converter: vsc
    filter: filter
    delay: 1
    p_ref: 1 pu
    parameters:
      - {name: limit, value: 1.15}
  fault: {type: fault, line: line, position: 0.25, phases: ag, r: 0.1 ohm, start: 0.12 s, duration: 40 ms}
