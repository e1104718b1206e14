# The wind farm with a sample rate of its own for each turbine. The common period is still one cycle.
faultline: 1
extends: ../scenarios/wind_farm.yaml
repeat:
  turbine:
    components:
      control_$n: {p_ref: $(0.9 - 0.003*n) pu, sample_rate: $(10000 + 50*n) Hz}
