# A 10 kVA converter with a lossless LCL filter. Figures: examples/grid/grid_following/plot_10kva_lcl_gfl.py in
# motulator, https://github.com/Aalto-Electric-Drives/motulator
faultline: 1
extends: ../long_faults.yaml
base: {power: 10.05 kVA, voltage: 400 V, frequency: 50 Hz}
components:
  filter: {l1: 0.073 pu, c: 0.043 pu, l2: 0.073 pu}
  vsc: {vdc: 650 V, carrier: 5 kHz}
  control: {sample_rate: 10 kHz}
