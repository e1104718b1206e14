# A 4 MW wind turbine's converter with a damped LCL filter. Figures: wt1 in examples/oog_example_init.m, and LCLdesign.m,
# in https://github.com/efantnu/pwrsys-matlab
faultline: 1
extends: ../long_faults.yaml
base: {power: 4.444 MVA, voltage: 690 V, frequency: 60 Hz}
components:
  filter: {l1: 71.3 uH, r1: 0.01 pu, c: 0.05 pu, rd: 35.14 mohm, l2: 0.06 pu, r2: 0.005 pu}
  vsc: {vdc: 1500 V, carrier: 5 kHz}
  control: {sample_rate: 10 kHz, p_ref: 0.9 pu}
