# The most accurate pipeline: one network for the walker's motion, and one estimate over the whole
# recording for heading and position.
defaults: [base, _self_]
name: default

stages:
  attitude: hindsight
  recogniser: gait
  steps: gait
  length: gait
  direction: gait
  heading: steel
  height: on_foot
  turns: walking
  doors: autoencoder
  position: gait

# The network tells walking from handling, so even faint peaks may count.
peaks:
  cutoff_hz: 2.9
  peak: 9.8
  difference: 0.8
  interval_s: 0.33

# Turns are only reported here, not corrected, so slow and blunt ones may count too.
heading_range:
  window_s: 3.0
  least_deg: 60.0

# Gravity is found afterwards, so the filter only has to keep the frame roughly level.
mahony:
  tilt_time_s: 15.0
  bias_time_s: 300.0

# experiments/train_default.py writes what follows. base.yaml explains each number.
doubt:
  direction: 0.468
  heading: 0.987
  scale: 1.95
  unaided: 0.486
misalignment:
  error_time_s: 264.0
  front_deg: 8.1
  front_noise_deg: 12.0
  glance_deg: 2.06
  glance_share: 0.142
  glance_time_s: 1.68
  held_glance_deg: 3.48
  held_network: 0.664
  held_noise: 0.479
  jump_deg: 28.3
  jump_sigmas: 4.8
  network_deg: 6.35
  network_sigmas: 0.54
  noise_deg: 6.86
  noise_sigmas: 2.6
  regrip_deg: 95.0
  sidestep_deg: 34.7
  sidestep_sigmas: 5.29
  slip_deg: 1.04
  standing_share: 0.283
  swung_glance_deg: 4.96
  turn_share: 0.0218
pull:
  acc_bias_m_s2: 0.18
  acc_m_s: 0.013
  angle_deg: 5.51
  angle_least: 3.92
  angle_misfit: 0.0682
  bias_time_s: 5970.0
  gyro_bias_deg_s: 1.84
  handling_m: 0.0892
  lever_m: 0.536
  ratio: 1.01
  scale: 0.149
  scale_least: 1.87
  scale_misfit: 0.101
  speed_share: 0.192
  standing_m_s: 0.0216
  surge_share: 0.153
  tilt_deg: 0.0345
  tilt_share: 0.00125
  turning_m: 0.0725
scale:
  network_sigmas: 0.954
  outlier: 0.891
  pull_error: 0.0247
  runner: 0.366
  stranger: 0.0319
  time_s: 527.0
solver:
  agreement_time_s: 12.5
  compass_deg: 8.39
  compass_outlier_deg: 10.5
  compass_scatter: 0.0902
  compass_still_m_s: 0.0267
  curve_deg_s: 4.06
  drift_change_deg_s: 0.0187
  drift_deg_s: 0.165
  field_ut: 15.3
  gyro_deg: 0.197
  gyro_scale: 0.0108
  iron_prior_m: 11.9
  iron_time_s: 48.8
  leg_deg_s: 5.95
  local_scatter: 0.222
  rest_deg_s: 0.603
  rest_rad_s: 0.145
  square_deg: 1.59
  square_outlier_deg: 6.57
  straight_deg_s: 1.93
  tumble_rad_s: 0.519
  walls_deg: 0.241
  walls_time_s: 272.0
steel:
  fading_m: 8.62
  least_deg: 1.88
  magnet: 1.08
  nearby: 0.247
  overall: 0.966
uncertainty:
  drift_deg: 0.534
  fading_m: 2.54
  lasting: 0.0443
  passing: 0.123
  step_m: 0.618
