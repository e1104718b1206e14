# The paper's Example I, case (c): integral state feedback, with a dynamic compensator from Theorem 2.
#   faultline compare scenarios/example1_c_lmi_dynamic.yaml
faultline: 1
simulation: {stop: 30 s, output_step: 1 ms, start: zero}
components:
  plant: {type: linear_plant, a: [[-1, -1], [1, 0]], b: [[1], [0]]}
  # The paper gives no gains; these place the poles at -0.3 +- 2j and -2.
  servo:
    type: linear_controller
    plant: plant
    track: [2]
    reference: [1]
    num: [8.18]
    den: [1, 0]
    state_feedback: [[1.6, 4.29]]
  limiter:
    type: antiwindup
    controller: servo
    upper: [1, 1]
    lower: [-0.1, -0.1]
    method: lmi_dynamic
    alpha: 0.001
    beta: 3.15
    gamma2: 10
    h1: 0.1
    h2: 1
variants:
  nominal: {limiter.enabled: false}
  gentle: {}
  firm: {limiter.h1: 0.5}
