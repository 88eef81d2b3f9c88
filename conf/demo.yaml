defaults:
  - run
  - pipeline: default
  - _self_

seed: 0  # draws the simulated walker, phone and noise
