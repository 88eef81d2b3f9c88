# Wang 2018, with the departures that docs/reference/papers/wang-2018.md lists. Its other constants
# are in the blocks mode_peaks, frequency_variance and pose_offset of base.yaml.
defaults: [base, _self_]
name: modes

stages:
  recogniser: modes  # or modes_published, with the paper's windows and trees
  steps: mode_peaks
  length: frequency_variance
  direction: pca_ga

# The paper takes north from the mean field of each stride.
compass:
  time_s: 0.5

# The least time between strides, and not the window of adjacent peaks, passes over each stride's
# other step. In a swinging hand the two peaks are alike, and a wide window would drop both.
mode_peaks:
  hold_peak: 10.3
  call_peak: 10.5
  swing_peak: 10.5
  pocket_peak: 10.7
  hold_adjacent_s: 0.4
  call_adjacent_s: 0.4
  swing_adjacent_s: 0.3
  pocket_adjacent_s: 0.3
  swing_stride_s: 0.85
  pocket_stride_s: 0.85
  run_adjacent: 0.75

# A thigh does not swing in the plane of walking, and a pocket may lie at its side.
principal_axes:
  levelled: true
  any_side: true
  time_s: 5.0
