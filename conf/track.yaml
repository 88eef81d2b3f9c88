defaults:
  - run
  - large_jobs
  - select
  - read
  - known
  - pipeline: default
  - _self_

calibration: null  # calibrate the magnetometer from this recording, or with walk each from itself
map: null  # a folder that survey wrote; positions and floors are then in the site's frame
seed: 0  # draws the particles that follow a walk on a map
