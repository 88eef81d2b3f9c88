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
  heading: solver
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
misalignment:
  aside_deg: 20.1
  error_time_s: 443.0
  front_deg: 10.2
  front_noise_deg: 16.9
  glance_deg: 2.55
  glance_share: 0.113
  glance_time_s: 2.85
  jump_deg: 59.5
  jump_sigmas: 7.73
  network_deg: 4.74
  network_sigmas: 0.573
  noise_deg: 7.56
  noise_sigmas: 3.48
  regrip_deg: 63.2
  slip_deg: 1.75
  standing_share: 0.178
  turn_share: 0.0189
pull:
  acc_bias_m_s2: 0.144
  acc_m_s: 0.0299
  angle_deg: 10.4
  angle_least: 2.55
  angle_misfit: 0.0637
  bias_time_s: 3240.0
  gyro_bias_deg_s: 1.07
  handling_m: 0.192
  lever_m: 0.178
  ratio: 0.996
  scale: 0.19
  scale_least: 2.94
  scale_misfit: 0.326
  speed_share: 0.14
  standing_m_s: 0.0367
  surge_share: 0.312
  tilt_deg: 0.0979
  tilt_share: 0.000689
  turning_m: 0.101
scale:
  network_sigmas: 0.569
  outlier: 0.866
  pull_error: 0.0279
  runner: 0.637
  stranger: 0.0346
  time_s: 352.0
solver:
  agreement_time_s: 38.0
  compass_deg: 6.67
  compass_outlier_deg: 19.1
  compass_scatter: 0.0822
  compass_still_m_s: 0.0081
  curve_deg_s: 4.09
  drift_change_deg_s: 0.0239
  drift_deg_s: 0.0855
  field_ut: 31.1
  gyro_deg: 0.139
  gyro_scale: 0.0102
  iron_prior_m: 6.03
  iron_time_s: 29.5
  leg_deg_s: 3.53
  local_scatter: 0.522
  rest_deg_s: 0.403
  rest_rad_s: 0.152
  square_deg: 1.25
  square_outlier_deg: 5.81
  straight_deg_s: 1.33
  tumble_rad_s: 0.499
  walls_deg: 0.206
  walls_time_s: 520.0
