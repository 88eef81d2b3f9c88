# Zhao 2019, for a phone in a trouser pocket. Its constants are the blocks madgwick, gated, thigh,
# standing and stride of base.yaml.
defaults: [base, _self_]
name: pocket

stages:
  attitude: madgwick
  steps: thigh
  length: stride
  direction: thigh
  heading: gated
