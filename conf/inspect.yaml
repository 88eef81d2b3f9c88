defaults:
  - select
  - read
  - _self_
