"""The time series of a pulse, by Fourier synthesis from solves at single frequencies."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from . import _tables
from ._solution import Solution
from ._warnings import ConvergenceWarning, warn

# A result belongs to a frequency if it is within this share of their spacing.
_SAME_FREQUENCY = 1e-6


class Pulse:
    """A source's signal, and the frequencies to solve at in order to synthesise what a receiver records.

    Solve a case at each of `frequencies`, in a loop or on a cluster, and pass the results to `received`::

        pulse = lrwh_gpu.Pulse(signal, rate=1000, duration=0.5)
        series = pulse.received(case.solve(frequency=f) for f in pulse.frequencies)

    Parameters
    ----------
    signal
        Samples of the pressure that the source would make 1 m away in free space, from time 0 on.
    rate
        The samples in a second.
    duration
        The length of the received series in seconds, which is by default that of the signal. The frequencies are
        ``1 / duration`` apart. The series repeats with this period, so sound that arrives after its end reappears at
        its start.
    floor_db
        Frequencies at which the signal's spectrum is so far below its peak are not solved for. Nor is 0 Hz.
    """

    __module__ = "lrwh_gpu"

    def __init__(
        self, signal: ArrayLike, rate: float, *, duration: float | None = None, floor_db: float = 40.0
    ) -> None:
        samples = _tables.reals(signal, "signal")
        if samples.ndim != 1 or not np.isfinite(samples).all():
            raise ValueError("`signal` must be one list of finite numbers")
        for name, value in {
            "rate": rate,
            "duration": 1 if duration is None else duration,
            "floor_db": floor_db,
        }.items():
            if not 0 < value < math.inf:
                raise ValueError(f"`{name}` must be positive and finite, not {value}")
        self._rate, self._count = float(rate), len(samples) if duration is None else round(duration * rate)
        if self._count < len(samples):
            raise ValueError(f"`duration` is shorter than the signal, which lasts {len(samples) / rate:g} s")
        self._spectrum = np.fft.rfft(samples, max(self._count, 1))
        size = np.abs(self._spectrum)
        floor = size.max() * 10 ** (-floor_db / 20)
        self._bins = 1 + np.flatnonzero(size[1:] > floor)
        if not self._bins.size:
            raise ValueError("`signal` has no sound in it")
        if size[0] > floor:
            warn("the signal has a mean, which is left out: sound of 0 Hz does not travel")

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """The frequencies to solve at, in hertz."""
        return self._bins * self._rate / self._count

    def received(self, results: Iterable[Solution | xr.Dataset], start: float = 0.0) -> xr.DataArray:
        """The pressure over ``time`` at each receiver, in the unit of the signal.

        Parameters
        ----------
        results
            One for each of `frequencies`, in any order: a solution, its ``receivers``, or a ``sample`` of it.
        start
            The time of the first sample, in seconds. Set it a little before the first arrival at a distant receiver.
        """
        spacing, pressures, failures = self._rate / self._count, {}, 0
        for result in results:
            dataset = result.receivers if isinstance(result, Solution) else result
            if not isinstance(dataset, xr.Dataset) or "frequency" not in dataset.coords:
                raise TypeError("each result must be a Solution, or a Dataset from its `receivers` or `sample`")
            frequency = float(dataset["frequency"])
            index = round(frequency / spacing)
            if abs(frequency / spacing - index) > _SAME_FREQUENCY or index not in self._bins:
                raise ValueError(f"{frequency:g} Hz is not one of the pulse's frequencies")
            pressures[index] = dataset["pressure"].drop_vars("frequency").load()
            failures += not dataset.attrs.get("converged", True)
        for index in sorted(set(self._bins.tolist()) - pressures.keys()):
            raise ValueError(f"there is no result at {index * spacing:g} Hz, which is one of the pulse's frequencies")
        if failures:
            warn(f"not converged: {failures} of the pulse's {len(pressures)} frequencies", ConvergenceWarning)

        ordered = [pressures[index] for index in sorted(pressures)]
        response = xr.concat(ordered, "frequency", coords="minimal", compat="equals", join="exact").transpose(
            ..., "frequency"
        )
        spectrum = np.zeros((*response.shape[:-1], len(self._spectrum)), dtype=complex)
        # The solver's time dependence, exp(+iωt), is also that of NumPy's inverse transform.
        delay = np.exp(1j * math.tau * self.frequencies * start)
        spectrum[..., self._bins] = response.values * self._spectrum[self._bins] * delay
        time = xr.Variable("time", start + np.arange(self._count) / self._rate, {"long_name": "time", "units": "s"})
        series, coords = np.fft.irfft(spectrum, self._count), {**response.coords, "time": time}
        return xr.DataArray(series, coords, (*response.dims[:-1], "time"), name="pressure")
