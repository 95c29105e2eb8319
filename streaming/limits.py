"""The stated limits on input, all far above real use."""

import math

from streaming.errors import InputError

MAX_CHANNELS = 2048
MIN_RATE_HZ = 1.0
MAX_RATE_HZ = 100_000.0
MAX_HEADER_BYTES = 8 * 2**20
# One second of signal is analysed at once, so the product has a limit of its own.
MAX_VALUES_PER_SECOND = 2**26


def check_signal(source: str, channels: int, rate_hz: float) -> None:
    """Refuse a signal beyond the limits, before anything is allocated for it."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(f"{source} has {channels:,} channels; eegwatch reads 1 to {MAX_CHANNELS:,}.")
    if not (math.isfinite(rate_hz) and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ):
        raise InputError(
            f"{source} has a sampling rate of {rate_hz:g} Hz; eegwatch reads {MIN_RATE_HZ:g} to "
            f"{MAX_RATE_HZ:,.0f} Hz. If that rate is wrong, pass --rate HZ."
        )
    if channels * rate_hz > MAX_VALUES_PER_SECOND:
        raise InputError(
            f"{source} has {channels:,} channels at {rate_hz:g} Hz; eegwatch reads at most "
            f"{MAX_VALUES_PER_SECOND:,} values a second. Send fewer channels, or a lower rate."
        )
