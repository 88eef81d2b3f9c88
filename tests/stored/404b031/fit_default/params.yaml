# Written by haapdr fit. Use it with params=FILE; the values may be edited.
format_version: 1
pipeline: default
settings:
  network:
    scale: 1.14886  # fitted, from 0.97
