"""Score what an analyser gives beyond beats: one module for each kind of figure."""
