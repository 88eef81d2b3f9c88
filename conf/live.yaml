defaults:
  - pipeline: default
  - _self_

out: null  # folder for the whole track, written when the input ends; by default none is kept
every_s: 0.5  # seconds of samples from one line of output to the next
params: null  # a params.yaml that fit wrote; it also chooses the pipeline, unless you do
start:
  x_m: null  # where the walk begins, east
  y_m: null  # and north
  z_m: null  # and up
  floor: null  # the floor on which it begins
  heading_deg: null  # the first walking direction, clockwise from y
floor_heights_m: null  # the level of each floor from the lowest on, such as [0,4.2,7.8]
lowest_floor: 0  # the number of the first floor in floor_heights_m
body_height_m: null  # the walker's height, which scales the steps a little
gnss: false  # use the columns latitude, longitude and accuracy_m
map: null  # a folder that survey wrote; the columns bssid, rssi_dbm and age_s then count
seed: 0  # draws the particles that follow a walk on a map
steady: true  # keep the axes if the compass proves to have been far off at the start
