# Written by haapdr fit. Use it with params=FILE; the values may be edited.
format_version: 1
pipeline: modes
settings:
  frequency_variance:
    hold_constant: 0.359693  # fitted, from 0.4612
