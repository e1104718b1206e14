# A controller whose exported structs have every member.
faultline: 1
extends: ../converter/fixed_gains.yaml
components:
  pll: {bus: inf}
  control: {type: pi_current, k_positive: 2, k_negative: 2, current_limit: 1.1 pu}
  limiter:
    gains: {a: [[-500, 0], [0, -500]], b: [[50, 0], [0, 50]], c: [[1, 0], [0, 1]], d: [[0, 0], [0, 0]]}
