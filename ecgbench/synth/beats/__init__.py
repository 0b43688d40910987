"""The shape of one beat: its waves, intervals and ST shift."""
