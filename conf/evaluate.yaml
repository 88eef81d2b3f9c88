defaults:
  - run
  - select
  - known
  - pipeline: default
  - _self_

absolute: false  # the tracks are in the truth's frame: do not move or turn them to score
calibration: null  # calibrate the magnetometer from this recording, or with walk each from itself
