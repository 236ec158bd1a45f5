"""The normal distribution's quantile function, for lanes: Wichura's (1988) algorithm AS 241."""

import numpy as np
from numpy.typing import NDArray

from fairsweep.numerics.arrays import Floats
from fairsweep.numerics.simd.jit import inlined
from fairsweep.numerics.simd.lanes import if_above, larger, load, sqrt, store
from fairsweep.numerics.simd.vector_math import log, rational

# Numerators and denominators, from the constant term up.
# fmt: off
_CENTRE = (
    (3.3871328727963666080e0, 1.3314166789178437745e2, 1.9715909503065514427e3,
     1.3731693765509461125e4, 4.5921953931549871457e4, 6.7265770927008700853e4,
     3.3430575583588128105e4, 2.5090809287301226727e3),
    (1.0, 4.2313330701600911252e1, 6.8718700749205790830e2,
     5.3941960214247511077e3, 2.1213794301586595867e4, 3.9307895800092710610e4,
     2.8729085735721942674e4, 5.2264952788528545610e3),
)
_TAIL = (
    (1.42343711074968357734e0, 4.63033784615654529590e0, 5.76949722146069140550e0,
     3.64784832476320460504e0, 1.27045825245236838258e0, 2.41780725177450611770e-1,
     2.27238449892691845833e-2, 7.74545014278341407640e-4),
    (1.0, 2.05319162663775882187e0, 1.67638483018380384940e0,
     6.89767334985100004550e-1, 1.48103976427480074590e-1, 1.51986665636164571966e-2,
     5.47593808499534494600e-4, 1.05075007164441684324e-9),
)
# fmt: on
FAR = 2e-11
"""The tail's formula holds for probabilities down to this."""

PARTS = 64
_TAIL_PARTS = 5  # the centre's formula holds for all but 7.5% at each end


@inlined
def fill_quantiles(centred: Floats, order: NDArray[np.uint64], normals: Floats) -> None:
    """At the probabilities 1/2 + `centred`, which are spread evenly over PARTS equal parts.

    `order` lists the groups part by part, and so tells which need the tail's formula. Its steps are
    three short loops, which overlap their turns where one long one would wait for each result.
    """
    size = len(centred)
    ends = size // PARTS * _TAIL_PARTS
    for at in order[ends : size - ends]:
        q = load(centred, (at,))
        store(normals, (at,), q * rational(_CENTRE, 0.180625 - q * q))
    for first in 0, size - ends:
        tail = order[first : first + ends]
        for at in tail:
            q = load(centred, (at,))
            store(normals, (at,), log(0.5 - larger(q, 0 - q)))
        for at in tail:
            store(normals, (at,), rational(_TAIL, sqrt(0 - load(normals, (at,))) - 1.6))
        for at in tail:
            q, far = load(centred, (at,)), load(normals, (at,))
            inside = 0.180625 - q * q
            centre = q * rational(_CENTRE, larger(inside, 0))
            store(normals, (at,), if_above(inside, 0, centre, if_above(q, 0, far, 0 - far)))
