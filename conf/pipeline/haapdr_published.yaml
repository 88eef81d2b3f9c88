# HAA-PDR (Wu 2021) to the letter. Its constants are the blocks activity_peaks, activity, stairs,
# heading_range, autoencoder and passage of base.yaml.
defaults: [base, _self_]
name: haapdr_published

stages:
  attitude: complementary
  recogniser: published
  steps: published
  length: published
  direction: sideways
  heading: complementary
  height: stairs
  turns: published
  doors: published
  door_correction: passage
  turn_correction: published
