# The paper's Example I, case (b): the loop of case (a) with a static gain from Theorem 1.
#   faultline compare scenarios/example1_b_lmi_static.yaml
faultline: 1
simulation: {stop: 30 s, output_step: 1 ms, start: zero}
components:
  plant: {type: linear_plant, a: [[-1, -1], [1, 0]], b: [[1], [0]]}
  pid: {type: linear_controller, plant: plant, track: [2], reference: [1], num: [0.5, 3.2, 2], den: [0.1, 1, 0]}
  # The paper gives alpha and beta, but not gamma2. A lower gamma2 asks for a higher gain.
  limiter: {type: antiwindup, controller: pid, upper: [1, 1], method: lmi_static, alpha: 0.001, beta: 3.15, gamma2: 10}
variants:
  nominal: {limiter.enabled: false}
  gentle: {}
  firm: {limiter.gamma2: 3.15}
  published: {limiter.gamma2: 3.15, limiter.gains: {d: [[1.3057, 0.9549]]}}
