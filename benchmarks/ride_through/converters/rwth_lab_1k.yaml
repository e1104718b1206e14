# A 1 kW laboratory inverter with a damped LC filter. Figures: 02_INV_2L/02_Impedance_Model/02_IM_INV_1kW in
# https://github.com/Zhiqing-YANG/Model_Library_PLECS
faultline: 1
extends: ../long_faults.yaml
base: {power: 1.061 kVA, voltage: 86.6 V, frequency: 50 Hz}
components:
  filter: {l1: 2.5 mH, r1: 0.8 ohm, c: 10 uF, rd: 5.2 ohm}
  vsc: {vdc: 180 V, carrier: 10 kHz}
  control: {sample_rate: 20 kHz}
