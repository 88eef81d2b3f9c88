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
