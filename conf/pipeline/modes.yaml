# Wang 2018 as published. Its constants are the blocks mode_peaks, frequency_variance and
# pose_offset of base.yaml.
defaults: [base, _self_]
name: modes

stages:
  recogniser: modes
  steps: mode_peaks
  length: frequency_variance
  direction: pca_ga

# The paper takes north from the mean field of each stride.
compass:
  time_s: 0.5
