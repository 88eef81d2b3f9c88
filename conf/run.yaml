# Keys of every command that tracks. The comment beside a key is its line in --help.
out: null  # folder for the results; by default a new one under results/
params: null  # a params.yaml that fit wrote; it also chooses the pipeline, unless you do
save_attitude: false  # also write attitude.csv
picture: auto  # draw track.png: true, false, or auto (for a single recording)
progress: auto  # show a progress bar: true, false, or auto (on a terminal)
