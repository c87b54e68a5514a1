"""Running work in other processes, here or on a cluster, so that none can crash or hang an experiment."""
