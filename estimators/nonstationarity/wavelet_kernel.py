"""The energy in each level of a periodic wavelet transform, as PyWavelets would give it.

The even and the odd samples are laid out apart, with their periodic continuation. Each tap of a filter then
runs over neighbouring values, which lets the compiler vectorise it.
"""

import numpy as np

from estimators.jit import summing_kernel
from estimators.protocol import Floats


@summing_kernel
def level_energies(samples: Floats, low_pass: Floats, high_pass: Floats, levels: int) -> Floats:
    """For each row, the mean square of the details of each level, and last that of the approximation."""
    taps, longest = len(low_pass), (samples.shape[1] + 1) // 2
    energies = np.empty((len(samples), levels + 1))
    phases, approximation, detail = np.empty((2, longest + taps)), np.empty(longest), np.empty(longest)
    for row in range(len(samples)):
        x = samples[row]
        for level in range(levels):
            half = (len(x) + 1) // 2
            place = (1 - taps // 2) % (2 * half)
            for i in range(2 * half + taps - 2):
                phases[i & 1, i >> 1] = x[np.uint64(min(place, len(x) - 1))]  # An odd length repeats its end.
                place = 0 if place == 2 * half - 1 else place + 1
            for i in range(half):
                approximation[i] = detail[i] = 0.0
            for tap in range(taps):
                source = phases[tap & 1, tap >> 1 :]
                low, high = low_pass[taps - 1 - tap], high_pass[taps - 1 - tap]
                for i in range(half):
                    approximation[i] += low * source[i]
                    detail[i] += high * source[i]
            details = rest = 0.0
            for i in range(half):
                details, rest = details + detail[i] * detail[i], rest + approximation[i] * approximation[i]
            energies[row, level], energies[row, levels] = details / half, rest / half
            x = approximation[:half]
    return energies
