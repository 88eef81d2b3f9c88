# Written by haapdr fit. Use it with params=FILE; the values may be edited.
format_version: 1
pipeline: haapdr
settings:
  activity:
    lambda_walk: 1.60773  # fitted, from 1
    lambda_lateral: 1.0  # not determined: it has next to no gradient on what is known of these recordings
