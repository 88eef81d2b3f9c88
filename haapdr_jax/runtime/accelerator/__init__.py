"""Work on a GPU: wide batches that fit its memory, and a share of it for each process."""
