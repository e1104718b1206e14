# A 2.5 MVA converter with an L filter. Figures: chapter 8 of Yazdani and Iravani's book, by way of a public MATLAB file.
# The sample rate, twice the carrier, is our assumption.
faultline: 1
extends: ../long_faults.yaml
base: {power: 2.5 MVA, voltage: 480 V, frequency: 60 Hz}
components:
  filter: {l1: 200 uH, r1: 3.26 mohm}
  vsc: {vdc: 1250 V, carrier: 1680 Hz}
  control: {sample_rate: 3360 Hz}
