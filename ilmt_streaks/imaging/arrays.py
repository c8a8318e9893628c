"""Array types and constants that the whole detector shares."""

import math

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float32]
Mask = NDArray[np.bool_]
Vector = NDArray[np.float64]

FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
