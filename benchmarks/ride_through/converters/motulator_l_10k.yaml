# A 10 kVA converter with an L filter. Figures: examples/grid/grid_following/plot_10kva_gfl.py in motulator,
# https://github.com/Aalto-Electric-Drives/motulator
faultline: 1
extends: ../long_faults.yaml
base: {power: 10.05 kVA, voltage: 400 V, frequency: 50 Hz}
components:
  filter: {l1: 0.2 pu}
  vsc: {vdc: 650 V, carrier: 4 kHz}
  control: {sample_rate: 8 kHz}
