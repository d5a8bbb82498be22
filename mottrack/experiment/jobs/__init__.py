"""Running jobs: in this process, on all cores or on a cluster, with the same result."""
