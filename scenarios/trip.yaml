# The paper's point: with over-current protection at 1.8 pu, the nominal converter trips and the compensated one stays.
faultline: 1
extends: phase_to_ground.yaml
components:
  vsc: {trip: 1.8 pu}
  filter: {to: terminal}
  pll: {bus: terminal}
  breaker: {type: breaker, from: terminal, to: pcc, tripped_by: vsc}
