# What the files in converters/ share: the grid, the PLL, the current limit, the controllers and six faults of 150 ms.
# All of it is this project's choice. Each converter adds its base, filter, bridge, sample rate and power.
faultline: 1
simulation: {stop: 0.8 s, output_step: 50 us}
components:
  grid: {type: source, bus: inf}
  line: {type: line, from: pcc, to: inf, scr: 10, x_over_r: 7}
  filter: {type: lcl, from: conv, to: pcc}
  vsc: {type: vsc, bus: conv, zero_sequence: space_vector}
  pll: {type: pll, bus: pcc, hold: 0.8 pu}
  control: {type: hinf_power, converter: vsc, filter: filter, pll: pll, p_ref: 1 pu}
  limiter: {type: antiwindup, controller: control, limit: 1.2 pu}
  fault: {type: fault, line: line, position: 0.25, phases: ag, r: 0.01 pu, start: 0.1 s, duration: 150 ms}
variants:
  best: {control.current_limit: 1.2 pu, control.feedforward: true}
  pi: {control.type: pi_current, limiter.enabled: false}
  barrier: {control.type: pi_current, limiter.method: barrier}
  pi_without_hold: {control.type: pi_current, limiter.enabled: false, pll.hold: null}
  nominal: {limiter.enabled: false}
  compensated: {}
  cross_fed: {limiter.cross: true}
  paper_objective: {limiter.objective: paper}
  riccati: {limiter.method: riccati}
  lmi_static: {limiter.method: lmi_static}
  lmi_dynamic: {limiter.method: lmi_dynamic}
  full_matrix: {limiter.method: full_matrix}
checks:
  - {metric: recovery_time, max: 250 ms}
  - {metric: pole_slips, max: 0}
sweep:
  vsc.model: [averaged, switched]
  line.scr: [10, 2.5]
  fault.phases: [ag, bc, abcg]
