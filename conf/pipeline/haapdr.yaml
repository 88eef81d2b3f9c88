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
