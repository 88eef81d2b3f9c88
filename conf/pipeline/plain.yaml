# Classic dead reckoning for a phone held in front, with no learned part.
defaults: [base, _self_]
name: plain
