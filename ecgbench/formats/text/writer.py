"""Write a signal as CSV."""

import numpy as np

from ecgbench.formats.cells import csv_header
from ecgbench.formats.job import Job
from ecgbench.formats.protocol import Written

_DECIMALS = 4  # 0.1 µV
_ROWS_PER_WRITE = 8192
_BYTES_PER_VALUE = 8
_BYTES_PER_TIME = 19


def write_csv(job: Job) -> Written:
    """Write `time_s` with every digit, so that it gives the rate back, and gaps as empty cells."""
    source = job.source
    job.reserve(source.n_samples * (_BYTES_PER_TIME + _BYTES_PER_VALUE * len(source.leads)))
    row = "%r" + f",%.{_DECIMALS}f" * len(source.leads) + "\n"
    zero = f"{0:.{_DECIMALS}f}"
    start = 0
    with job.stand_in.open("wb") as file:
        file.write(csv_header(["time_s", *(f"{lead}_{job.unit}" for lead in source.leads)]))
        for block in job.blocks(_ROWS_PER_WRITE):
            times = np.arange(start, start + len(block)) / source.fs
            text = (row * len(block)) % tuple(np.column_stack([times, block]).ravel().tolist())
            file.write(text.replace("nan", "").replace(f",-{zero}", f",{zero}").encode())
            start += len(block)
    return Written((job.stand_in,))
