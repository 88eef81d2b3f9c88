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
solver:
  agreement_time_s: 22.2
  compass_deg: 6.2
  compass_outlier_deg: 10.7
  compass_scatter: 0.0687
  compass_still_m_s: 0.0202
  curve_deg_s: 4.23
  drift_change_deg_s: 0.0199
  drift_deg_s: 0.194
  field_ut: 15.1
  gyro_deg: 0.18
  gyro_scale: 0.00888
  iron_prior_m: 8.5
  iron_time_s: 39.8
  leg_deg_s: 6.03
  local_scatter: 0.211
  rest_deg_s: 0.585
  rest_rad_s: 0.16
  square_deg: 1.41
  square_outlier_deg: 8.44
  straight_deg_s: 2.01
  tumble_rad_s: 0.566
  walls_deg: 0.392
  walls_time_s: 277.0
steel:
  fading_m: 9.02
  least_deg: 1.77
  magnet: 1.03
  nearby: 0.274
  overall: 0.955
