# A 9 MVA medium-voltage converter with an undamped LCL filter. Figures: examples/grid/pars/grid_parameter_sets.json in
# https://github.com/TAU-Power-Electronic-Systems/Soft4PES, where the bridge has three levels.
# The carrier and the sample rate are our assumptions.
faultline: 1
extends: ../long_faults.yaml
base: {power: 9 MVA, voltage: 3300 V, frequency: 50 Hz}
components:
  filter: {l1: 0.4 mH, r1: 0.5 mohm, c: 850 uF, rd: 0.4 mohm, l2: 0.4 mH, r2: 0.5 mohm}
  vsc: {vdc: 5200 V, carrier: 1050 Hz}
  control: {sample_rate: 2100 Hz}
