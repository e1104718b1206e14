# A 2.75 MVA converter with an undamped LCL filter. Figures: the test data of NREL's PowerSimulationsDynamics.jl,
# https://nrel-sienna.github.io/PowerSimulationsDynamics.jl, where it forms the grid and has active damping.
# The DC voltage, the carrier and the sample rate are our assumptions.
faultline: 1
extends: ../long_faults.yaml
base: {power: 2.75 MVA, voltage: 690 V, frequency: 50 Hz}
components:
  filter: {l1: 0.08 pu, r1: 0.003 pu, c: 0.074 pu, l2: 0.2 pu, r2: 0.01 pu}
  vsc: {vdc: 1200 V, carrier: 2.5 kHz}
  control: {sample_rate: 5 kHz}
