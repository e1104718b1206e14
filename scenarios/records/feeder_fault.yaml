# The source of feeder_fault.cfg: a line-to-line fault on one feeder of a 20 kV substation, seen at its busbar.
#   faultline run feeder_fault.yaml -o feeder_fault.h5
#   faultline convert feeder_fault.h5 feeder_fault.cfg
faultline: 1
base: {power: 20 MVA, voltage: 20 kV, frequency: 50 Hz}
simulation: {stop: 0.5 s, output_step: 250 us}
components:
  supply: {type: source, bus: busbar, voltage: 20 kV, r: 0.2 ohm, l: 6 mH}
  town: {type: load, bus: busbar, p: 8 MW, q: 2 Mvar}
  feeder: {type: line, from: busbar, to: village, r: 3 ohm, l: 11 mH}
  houses: {type: load, bus: village, p: 2 MW}
  fault: {type: fault, line: feeder, position: 0.4, phases: bc, r: 0.2 ohm, start: 0.163 s, duration: 80 ms}
record: [busbar.v, feeder.i]
