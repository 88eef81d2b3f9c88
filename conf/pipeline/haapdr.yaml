# HAA-PDR (Wu 2021) as published. Its constants are the blocks activity_peaks, activity, stairs,
# heading_range, autoencoder and passage of base.yaml.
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

# The one constant that is not the paper's. Its 1.5 s is the mean time that its two walkers took for
# a right angle. People in the public recordings take 1.8 s, and one missed turn ruins the rest.
heading_range:
  window_s: 2.0
