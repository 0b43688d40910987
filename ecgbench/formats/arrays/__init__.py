"""Arrays that NumPy and MATLAB have saved."""

from ecgbench.formats.arrays.matlab import is_matlab, read_matlab
from ecgbench.formats.arrays.npy import is_numpy, read_numpy
from ecgbench.formats.protocol import Format

NUMPY = Format("NumPy", (".npy", ".npz"), read_numpy, recognises=is_numpy)
MATLAB = Format("MATLAB", (".mat",), read_matlab, recognises=is_matlab)
