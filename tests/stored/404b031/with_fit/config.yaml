format_version: 1
version: 0.2.0
command: track
paths:
- walk
out: with_fit
params: fit_default/params.yaml
save_attitude: false
export: null
picture: false
report: false
progress: auto
resume: true
engine: local
dask:
  address: null
  workers: null
  timeout_s: 60
split: null
site: null
only: null
read:
  time: null
  time_unit: null
  acc: null
  acc_unit: null
  acc_sign: null
  gyr: null
  gyr_unit: null
  mag: null
  mag_unit: null
  pressure: null
start:
  x_m: null
  y_m: null
  z_m: null
  floor: null
  heading_deg: null
loop: false
floor_heights_m: null
lowest_floor: 0
body_height_m: null
latitude: null
longitude: null
date: null
pipeline:
  name: default
  stages:
    attitude: hindsight
    recogniser: network
    steps: network
    length: network
    direction: network
    heading: solver
    height: barometer
    turns: heading_range
    doors: autoencoder
    door_correction: none
    turn_correction: none
    position: solver
    matching: smoother
  models:
    activity: null
    convlstm: null
    door: null
    modes: null
    motion: null
    step: null
  mahony:
    tilt_time_s: 15.0
    bias_time_s: 300.0
  peaks:
    cutoff_hz: 2.9
    peak: 9.8
    difference: 0.8
    interval_s: 0.33
  weinberg:
    k: 0.4
  phone:
    offset_deg: 0.0
  compass:
    time_s: 20.0
  complementary:
    tilt_time_s: 6.0
    heading_time_s: 40.0
    damping: 1.0
  cnn:
    threshold: 0.6
    interval_s: 0.24
    cutoff_hz: 2.0
  adaptive:
    k: 0.45
    k_sigma: 0.05
    error_share: 0.1
    forgetting: 0.95
  madgwick:
    beta: 0.06
    rest_rad_s: 0.02
  gated:
    beta: 0.03
    limit_ut: 10.0
  thigh:
    alignment_s: 60.0
    peak_deg: 2.0
    swing_deg: 12.0
    interval_s: 0.3
  stride:
    k1: 1.94
    b1_m: 0.23
    k2: 0.75
    alpha: 0.25
  barometer:
    least_speed: 0.06
    least_climb_m: 1.3
    storey_m: 3.6
  activity_peaks:
    cutoff_hz: 5.0
    interval_s: 0.2
    walk_peak: 11.0
    walk_difference: 1.5
    lateral_peak: 10.58
    lateral_difference: 2.0
    stairs_peak: 11.4
    stairs_difference: 1.5
  activity:
    k: 0.34
    lambda_walk: 1.0
    lambda_lateral: 1.0
  mode_peaks:
    cutoff_hz: 5.0
    interval_s: 0.2
    hold_peak: 10.1
    call_peak: 10.1
    swing_peak: 9.9
    pocket_peak: 11.3
    run_factor: 1.0
    stairs_factor: 0.5
    hold_adjacent_s: 0.35
    call_adjacent_s: 0.325
    swing_adjacent_s: 0.7
    pocket_adjacent_s: 0.65
    run_adjacent: 0.85
  frequency_variance:
    hold_frequency: 0.8749
    hold_variance: 0.0648
    hold_constant: 0.4612
    call_frequency: 0.0001
    call_variance: 0.0001
    call_constant: 0.7561
    swing_frequency: 0.0001
    swing_variance: 0.0304
    swing_constant: 1.3043
    pocket_frequency: 0.0001
    pocket_variance: 0.0192
    pocket_constant: 0.8439
  pose_offset:
    hold_offset_deg: 0.0
    call_offset_deg: -87.0
    swing_offset_deg: 71.0
    pocket_offset_deg: 95.0
  stairs:
    tread_m: 0.3
    riser_m: 0.17
  heading_range:
    window_s: 3.0
    least_deg: 75.0
    about_turn_deg: 135.0
  autoencoder:
    window_s: 2.0
    ends_deg: 8.0
    least_deg: 20.0
    threshold: 0.8
  passage:
    length_m: 0.5
  hindsight:
    time_s: 2.0
  network:
    scale: 1.14886
    offset_deg: 0.0
    activity_time_s: 1.5
    rare_odds: 0.02
    pose_time_s: 2.0
  solver:
    gyro_deg: 0.135
    gyro_scale: 0.00883
    drift_deg_s: 0.248
    drift_change_deg_s: 0.0395
    tumble_rad_s: 0.39
    rest_rad_s: 0.163
    rest_deg_s: 0.705
    straight_deg_s: 3.67
    curve_deg_s: 3.9
    compass_deg: 6.37
    compass_outlier_deg: 16.7
    compass_still_m_s: 0.0148
    compass_scatter: 0.0846
    local_scatter: 0.248
    agreement_time_s: 11.0
    field_ut: 21.9
    iron_prior_m: 11.5
    iron_time_s: 28.0
    leg_deg_s: 8.22
    square_deg: 1.45
    square_outlier_deg: 9.04
    square_agreement: 0.695
    walls_time_s: 126.0
    walls_deg: 0.199
  uncertainty:
    lasting: 0.04
    passing: 0.14
    fading_m: 6.0
    step_m: 0.33
    drift_deg: 0.5
  layers:
    plan: true
    wifi: true
    magnetic: true
    activity: true
    barometer: true
    crowding: true
    waypoints: true
  particles:
    count: 32768
    north_deg: 7.0
    heading_deg: 0.65
    odd_heading: 4.0
    turning: 0.03
    length_m: 0.15
    aside_m: 0.16
    wall: 6.0
    closed: 1.5
    lost: 15.0
    start: 0.35
    stairs_m: 3.0
    wrong_activity: 0.04
    settling_s: 8.0
    caution: 1.5
    least_m: 0.7
  smoother:
    stride: 0.04
    odd_stride: 0.25
    stride_change: 0.006
    wifi: 10.0
    wifi_noise: 0.15
    wifi_poor: 0.8
    wifi_match: 0.6
    wifi_m: 2.5
    wifi_still: 0.15
    wifi_error_m: 3.5
    wifi_error_far: 0.35
    wifi_fading_m: 40.0
    unfamiliar: 0.1
    field_m: 5.0
    across_share: 0.3
    bias: 2.0
    bias_m: 200.0
    waypoint: 3.0
    narrow: 0.14
    greed: 0.8
    alike_m: 1.0
  significance:
    wifi_db: 5.0
    field_ut: 3.5
    field_share: 0.95
    motion_share: 0.3
    wifi_share: 0.3
    activity_share: 0.5
calibration: null
map: null
seed: 0
