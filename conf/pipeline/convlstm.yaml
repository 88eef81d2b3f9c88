# Moreira et al. 2021, as published. Its particle filter runs when a map is given.
defaults: [base, _self_]
name: convlstm

stages:
  attitude: complementary
  length: adaptive
  heading: gyroscope
