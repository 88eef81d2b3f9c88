# Keys for many recordings. The comment beside a key is its line in --help.
resume: true  # keep the results in out that no change of input or config has outdated
engine: local  # local, or dask to spread the job over the workers of a Dask cluster
dask:
  address: null  # a scheduler to join, as in tcp://host:8786; by default one is started here
  workers: null  # how many workers to start, or with an address to wait for
  timeout_s: 60  # how long to wait for the scheduler, and whenever there is no worker
