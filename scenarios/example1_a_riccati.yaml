# The paper's Example I, case (a): a PID makes 1 / (s^2 + s + 1) overshoot, and both states should stay below 1.
# The compensators solve equation 5, with constant weights and with those of equation 23.
#   faultline compare scenarios/example1_a_riccati.yaml
faultline: 1
simulation: {stop: 30 s, output_step: 1 ms, start: zero}
components:
  plant: {type: linear_plant, a: [[-1, -1], [1, 0]], b: [[1], [0]]}
  # 3 + 2/s + 0.2 s / (0.1 s + 1). The paper gives no gains; these were chosen to oscillate.
  pid: {type: linear_controller, plant: plant, track: [2], reference: [1], num: [0.5, 3.2, 2], den: [0.1, 1, 0]}
  limiter:
    type: antiwindup
    controller: pid
    upper: [1, 1]
    method: riccati
    backoff: 1.01
    weights: {error: 10, action: 0.01}
variants:
  nominal: {limiter.enabled: false}
  constant: {}
  dynamic: {limiter.weights.error: {num: [1, 155.5], den: [1, 15.24]}}
