# What every pipeline starts from. `stages` picks one implementation of each stage; every other
# block holds the numbers of one implementation. docs/pipelines.md describes them.
name: base

stages:
  attitude: mahony
  recogniser: steps
  steps: peaks
  length: weinberg
  direction: phone
  heading: compass
  height: barometer

mahony:
  tilt_time_s: 2.0  # how slowly gravity corrects the tilt
  bias_time_s: 100.0  # how slowly the gyroscope's bias is learnt

peaks:
  cutoff_hz: 2.5  # low-pass on vertical acceleration
  peak: 10.3  # m/s² that a step's peak must exceed
  difference: 1.0  # m/s² by which it must exceed the valley before it
  interval_s: 0.3  # least time between steps; at least 0.2

weinberg:
  k: 0.4  # step length in metres over the fourth root of the acceleration's range

phone:
  offset_deg: 0.0  # walking direction, clockwise from where the phone faces

compass:
  time_s: 20.0  # the compass is averaged over this long on either side

barometer:
  least_speed: 0.06  # m/s; slower changes of height are taken for weather
  least_climb_m: 1.3  # smaller ones are taken for draughts
  storey_m: 3.6  # usual height from one floor to the next
