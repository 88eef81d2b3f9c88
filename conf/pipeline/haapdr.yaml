# HAA-PDR (Wu 2021) with constants that suit other people. haapdr_published is the paper to the
# letter, and base.yaml has its constants. experiments/wu_constants.py chooses those below.
defaults: [base, _self_]
name: haapdr

stages:
  recogniser: svm
  steps: activity_peaks
  length: activity
  direction: sideways
  height: stairs
  turns: heading_range
  doors: autoencoder
  door_correction: passage
  turn_correction: rotation

# A soft walk does not reach the paper's peaks, and a firm one has two in a step below 5 Hz.
activity_peaks:
  cutoff_hz: 3.0
  walk_peak: 10.1
  walk_difference: 1.0
  lateral_peak: 10.1
  lateral_difference: 1.0
  stairs_peak: 10.5

# The paper's steps are a fifth too short for most people.
activity:
  lambda_walk: 1.25

# The paper's 1.5 s is the mean time that its two walkers took for a right angle. Most people take
# longer, and one missed turn ruins the rest.
heading_range:
  window_s: 3.0
