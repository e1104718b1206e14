# The grid-forming part of the ride-through suite: 36 faults, 12 phase jumps and 6 frequency events for each limiter.
faultline: 1
extends: ../../scenarios/grid_forming.yaml
simulation: {stop: 1.2 s}
metrics: [iq1]
tolerances:
  default: [0.005, 0.5 %]
  recovery_time: 5 ms
sweep:
  line.scr: [2, 5, 10]
  event:
    cases:
      ag 40 ms at 0: {fault.phases: ag, fault.duration: 40 ms, fault.start: 20 ms}
      ag 40 ms at 90: {fault.phases: ag, fault.duration: 40 ms, fault.start: 25 ms}
      ag 150 ms at 0: {fault.phases: ag, fault.duration: 150 ms, fault.start: 20 ms}
      ag 150 ms at 90: {fault.phases: ag, fault.duration: 150 ms, fault.start: 25 ms}
      bc 40 ms at 0: {fault.phases: bc, fault.duration: 40 ms, fault.start: 20 ms}
      bc 40 ms at 90: {fault.phases: bc, fault.duration: 40 ms, fault.start: 25 ms}
      bc 150 ms at 0: {fault.phases: bc, fault.duration: 150 ms, fault.start: 20 ms}
      bc 150 ms at 90: {fault.phases: bc, fault.duration: 150 ms, fault.start: 25 ms}
      abcg 40 ms at 0: {fault.phases: abcg, fault.duration: 40 ms, fault.start: 20 ms}
      abcg 40 ms at 90: {fault.phases: abcg, fault.duration: 40 ms, fault.start: 25 ms}
      abcg 150 ms at 0: {fault.phases: abcg, fault.duration: 150 ms, fault.start: 20 ms}
      abcg 150 ms at 90: {fault.phases: abcg, fault.duration: 150 ms, fault.start: 25 ms}
      jump 30: {fault.enabled: false, events: [{at: 20 ms, set: grid.phase, to: 30 deg}]}
      jump -30: {fault.enabled: false, events: [{at: 20 ms, set: grid.phase, to: -30 deg}]}
      jump 60: {fault.enabled: false, events: [{at: 20 ms, set: grid.phase, to: 60 deg}]}
      jump -60: {fault.enabled: false, events: [{at: 20 ms, set: grid.phase, to: -60 deg}]}
      ramp:
        fault.enabled: false
        events: [{at: 20 ms, set: grid.rocof, to: -2 Hz/s}, {at: 1.02 s, set: grid.rocof, to: 0}]
        simulation.stop: 2 s
      step: {fault.enabled: false, events: [{at: 20 ms, set: grid.frequency, to: 49 Hz}], simulation.stop: 2 s}
