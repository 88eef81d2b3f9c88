# Moreira et al. 2021, as published. Its particle filter runs when a map is given.
defaults: [base, _self_]
name: convlstm

stages:
  matching: significance
  recogniser: convlstm
  attitude: complementary
  steps: cnn
  length: adaptive
  heading: gyroscope
