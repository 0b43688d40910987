"""Getting many cases through: child processes, cores, clusters, and storage on disk."""
