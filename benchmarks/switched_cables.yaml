# Ten of those converters on one string of 1 km cables, whose capacitance rings far above the sample rate.
faultline: 1
extends: switched_farm.yaml
components:
  tie: {type: line, from: mv_0, to: collector, r: 0.1 ohm, l: 0.4 mH, c: 0.2 uF}
repeat:
  turbine:
    count: 10
    components:
      feeder_$n: {to: mv_$(n-1), r: 0.1 ohm, l: 0.4 mH, c: 0.2 uF}
