# The filter and bridge of scenarios/phase_to_ground.yaml, which are this project's own.
faultline: 1
extends: ../long_faults.yaml
base: {power: 50 kVA, voltage: 400 V, frequency: 50 Hz}
components:
  filter: {l1: 1.2 mH, r1: 20 mohm, c: 30 uF, rd: 1.2 ohm, l2: 0.6 mH, r2: 10 mohm}
  vsc: {vdc: 800 V, carrier: 5 kHz, zero_sequence: none}
  control: {sample_rate: 10 kHz}
