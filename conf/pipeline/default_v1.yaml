# The default of release 0.2, with the motion network. Weights and fitted strides of format 1 belong
# to it, and choose it.
defaults: [base, _self_]
name: default_v1

stages:
  attitude: hindsight
  recogniser: network
  steps: network
  length: network
  direction: network
  heading: solver
  turns: walking
  doors: autoencoder
  position: solver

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
