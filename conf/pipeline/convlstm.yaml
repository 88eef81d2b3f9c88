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

# The default's numbers suit a heading that a compass has corrected, and a smoother.
particles:
  heading_deg: 3.0  # equation 4, whose variance the paper omits
  odd_heading: 1.0  # all particles alike
  turning: 0.0
  start: 1.0  # equation 2 as it stands
  lost: 7.0  # significances are geometric means, so they differ less than likelihoods
