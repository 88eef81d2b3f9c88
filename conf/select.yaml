# Keys of every command that takes sets. The comment beside a key is its line in --help.
split: null  # only the rows of a set's index.csv with this split
site: null  # only the rows of a set's index.csv with this site
only: null  # only the recordings whose id contains this regular expression
