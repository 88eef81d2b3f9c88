defaults:
  - run
  - select
  - pipeline: default
  - _self_

absolute: false  # the tracks are in the truth's frame: do not move or turn them to score
