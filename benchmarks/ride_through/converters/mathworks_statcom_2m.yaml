# A 2 MVA STATCOM with a damped LCL filter. Figures: the parameter file of the PowerConverters example by MathWorks and
# Hydro-Quebec. One bridge with double the DC voltage and reactor stands for its two, and l2 for its transformer.
faultline: 1
extends: ../long_faults.yaml
base: {power: 2 MVA, voltage: 2250 V, frequency: 60 Hz}
components:
  filter: {l1: 0.2 pu, r1: 0.002 pu, c: 200 uF, rd: 0.265 ohm, l2: 0.06 pu, r2: 0.002 pu}
  vsc: {vdc: 4800 V, carrier: 1620 Hz}
  control: {sample_rate: 20 kHz, p_ref: 0 pu, q_ref: 0.5 pu}
