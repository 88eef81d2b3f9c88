defaults:
  - run
  - select
  - known
  - pipeline: default
  - _self_

calibration: null  # calibrate the magnetometer from this recording, or with walk each from itself
