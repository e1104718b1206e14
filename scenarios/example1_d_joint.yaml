# The paper's Example I, case (d): the loop of case (a) with its input limited too, under joint input and state
# anti-windup with the weights of equation 24.
#   faultline compare scenarios/example1_d_joint.yaml
faultline: 1
simulation: {stop: 30 s, output_step: 1 ms, start: zero}
components:
  plant: {type: linear_plant, a: [[-1, -1], [1, 0]], b: [[1], [0]], input_limit: 2}
  pid: {type: linear_controller, plant: plant, track: [2], reference: [1], num: [0.5, 3.2, 2], den: [0.1, 1, 0]}
  limiter:
    type: antiwindup
    controller: pid
    upper: [1, 1]
    method: fixed_structure
    order: 0
    weights:
      error: {num: [1, 231.9], den: [1, 22.74]}
      input_error: {num: [1, 231.9], den: [1, 22.74]}
      action: 0.1  # the paper's problem is singular without it
variants:
  nominal: {limiter.enabled: false}
  full_matrix: {limiter.method: full_matrix}
  diagonal_static: {}
  diagonal_first_order: {limiter.order: 1}
  diagonal_certified: {limiter.order: 1, limiter.constraint: circle}
