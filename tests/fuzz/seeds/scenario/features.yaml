faultline: 1
base: {power: 2 MVA, voltage: 690 V, frequency: 60 Hz}
simulation: {stop: 0.2 s, output_step: 50 µs}
components:
  grid: &source {type: source, bus: inf, voltage: 1 p.u., phase: 12°}
  spare: {<<: *source, enabled: false}
  sag: {type: sag, source: grid, start: 50 ms, phases: A-G, profile: [{after: 0, voltage: 20 %}]}
  plant: {type: linear_plant, a: [[-1]], b: [[1]]}
  pid: {type: linear_controller, plant: plant, track: [1], reference: [1], num: [1, 2], den: [1, 0]}
  limiter: {type: antiwindup, controller: pid, upper: [.inf], gains: {d: [[1]]}}
repeat:
  feeder:
    count: 2
    components:
      line_$n: {type: line, from: inf, to: bus_$n, r: 0.1 Ω, l: 1 mH}
      load_$n: {type: load, bus: bus_$n, p: 10 kW}
events: [{at: 80 ms, set: "load_*.p", to: 20 kW}]
record: ["line_*.i"]
checks: [{metric: peak_y1, max: 2}]
variants: {plain: {}, weak: {line_1.l: 3 mH}}
