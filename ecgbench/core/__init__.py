"""What every other package shares: recordings, annotations, leads, settings and errors."""
