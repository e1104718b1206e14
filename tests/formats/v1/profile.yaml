faultline: 1
title: One sag
checks:
  - {name: stays connected, metric: tripped, max: 0}
tests:
  half:
    sag: {voltage: 0.5, duration: 50 ms}
    events: [{after: 0 s, set: frequency, to: 0.999 pu}]
    length: 0.1 s
    checks: [{metric: v1_min, min: 0.4 pu, max: 0.6 pu}]
