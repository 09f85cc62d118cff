import numpy as np
from numpy.typing import NDArray

_Indices = NDArray[np.int32]

def leaders(indptr: _Indices, indices: _Indices) -> _Indices: ...
def enclosed(indptr: _Indices, indices: _Indices, leader: _Indices) -> NDArray[np.bool_]: ...
