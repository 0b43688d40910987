"""Other people's detectors: finding them, and running them where they can do no harm."""
