defaults:
  - run
  - select
  - pipeline: default
  - _self_
