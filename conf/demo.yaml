defaults:
  - run
  - pipeline: default
  - _self_

seed: 0  # draws the simulated walker, phone and noise
latitude: null  # where a GeoJSON or GPX export begins, in degrees north
longitude: null  # and east
