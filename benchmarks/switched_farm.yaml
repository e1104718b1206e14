# The wind farm with switched converters. Their powers differ, so that their PWM edges do not coincide.
faultline: 1
extends: ../scenarios/wind_farm.yaml
repeat:
  turbine:
    components:
      vsc_$n: {model: switched, carrier: 5 kHz}
      control_$n: {p_ref: $(0.9 - 0.003*n) pu}
