"""Fields on a grid, of other kinds than the tuning half's. The seed draws the truth."""

from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu
from skimage import data as photographs
from skimage import transform

from ..grids import differences, rays, smooth_noise
from ..problem import Array, Evaluation, Family, Problem


def seepage(seed: int) -> Problem:
    """The logarithm x of an aquifer's conductivity, from the heads h in four pumping tests: -div exp(x) grad h = q."""
    random, (rows, columns) = np.random.default_rng(seed), (30, 44)
    n, d = rows * columns, differences(rows, columns)
    mean, river = abs(d) / 2, sparse.diags_array(1.0 * (np.arange(n) % columns == 0))
    pumping, seen = np.zeros((n, 4)), (random.random(n) < 0.08)[:, None]
    pumping[random.choice(n, 4), range(4)] = 1

    def factor(x: Array) -> Any:
        return splu((d.T @ sparse.diags_array(np.exp(mean @ x)) @ d + river).tocsc(), "MMD_AT_PLUS_A")

    truth = 0.8 * smooth_noise(random, (rows, columns), (3, 6)).ravel()
    data = factor(truth).solve(pumping) + random.normal(0, 0.01, pumping.shape)

    def objective(x: Array) -> Evaluation:
        if np.abs(x).max() > 20:
            return np.inf, np.zeros_like(x)
        system, rough = factor(x), d @ x
        heads = system.solve(pumping)
        misfit = seen * (heads - data) / 0.01
        flow = np.sum((d @ heads) * (d @ system.solve(misfit / 0.01)), 1) * np.exp(mean @ x)
        return (np.sum(misfit**2) + 10 * rough @ rough) / 2, 10 * d.T @ rough - mean.T @ flow

    return Problem(objective, np.zeros(n), budget=200, grid=(columns, rows), truth=truth)


def radiograph(seed: int) -> Problem:
    """The nonnegative absorption of a head phantom, from counts of X-ray photons at 24 angles."""
    random, size, dose = np.random.default_rng(seed), 60, 1e4
    phantom = transform.rotate(photographs.shepp_logan_phantom(), random.uniform(0, 360))
    truth, d = 0.1 * transform.resize(phantom, (size, size), anti_aliasing=True).ravel(), differences(size, size)
    along, offsets = np.exp(1j * np.pi * np.arange(24) / 24)[:, None], np.linspace(-0.98, 0.98, size)
    ends = [size / 2 * (1 + 1j + along * (side * np.sqrt(1 - offsets**2) + 1j * offsets)).ravel() for side in (-1, 1)]
    paths = rays(np.column_stack([part for end in ends for part in (end.real, end.imag)]), size)
    counts = random.poisson(dose * np.exp(-(paths @ truth)))

    def objective(x: Array) -> Evaluation:
        expected, edges = dose * np.exp(-(paths @ x)), d @ x / 0.002
        deviance = np.sum(expected - counts - counts * np.log(expected / counts))
        length = np.sqrt(1 + edges**2)
        return deviance + 0.3 * length.sum(), paths.T @ (counts - expected) + 0.3 / 0.002 * d.T @ (edges / length)

    return Problem(objective, np.zeros(size * size), 0.0, grid=(size, size), truth=truth)


def terrain(seed: int) -> Problem:
    """A surface of least curvature through heights that were measured along a few tracks."""
    random, (rows, columns) = np.random.default_rng(seed), (50, 70)
    d, truth = differences(rows, columns), 100 * smooth_noise(random, (rows, columns), 6).ravel()
    laplacian = d.T @ d
    seen = ((random.random((rows, 1)) < 0.1) | (random.random(columns) < 0.05)).ravel()
    data = truth + random.normal(0, 1, truth.size)

    def objective(x: Array) -> Evaluation:
        misfit, bend = seen * (x - data), laplacian @ x
        return (misfit @ misfit + bend @ bend) / 2, misfit + laplacian @ bend

    return Problem(objective, np.zeros(truth.size), budget=300, grid=(columns, rows), truth=truth)


def heating(seed: int) -> Problem:
    """Optimal control: a bounded power in space and time, which makes a radiating rod follow a temperature."""
    random, (times, places), dt = np.random.default_rng(seed), (60, 48), 0.2
    wanted = np.linspace(0, 1, times)[:, None] * (1 + 0.5 * smooth_noise(random, (times, places), (8, 4)))

    def conduct(u: Array) -> Array:
        return ndimage.convolve1d(u, [0.3, 0.4, 0.3], mode="constant")

    def objective(x: Array) -> Evaluation:
        power, u, adjoint = x.reshape(times, places), np.zeros((times + 1, places)), np.zeros((times + 1, places))
        for t in range(times):
            u[t + 1] = conduct(u[t]) + dt * (power[t] - 0.02 * u[t] ** 4)
        misfit = u[1:] - wanted
        for t in reversed(range(times)):
            adjoint[t] = misfit[t] + conduct(adjoint[t + 1]) - dt * 0.08 * u[t + 1] ** 3 * adjoint[t + 1]
        return (np.sum(misfit**2) + 1e-3 * x @ x) / 2, dt * adjoint[:-1].ravel() + 1e-3 * x

    return Problem(objective, np.zeros(times * places), 0.0, 1.0, grid=(places, times))


def condensate(seed: int) -> Problem:
    """The Gross-Pitaevskii energy of x / |x| in a trap with disorder."""
    random, size, h = np.random.default_rng(seed), 72, 0.2
    squares = np.sum(((np.indices((size, size)) - size / 2) * h) ** 2, 0)
    potential = squares / 2 + 2 * smooth_noise(random, (size, size), 3)

    def objective(x: Array) -> Evaluation:
        length = np.linalg.norm(x)
        u = x.reshape(size, size) / length
        linear, repulsion = potential * u - ndimage.laplace(u, mode="constant") / (2 * h * h), 200 / h**2 * u**3
        slopes = 2 * (linear + repulsion)
        return np.sum(u * (linear + repulsion / 2)), (slopes - np.sum(slopes * u) * u).ravel() / length

    start = np.exp(-squares / 8).ravel()
    return Problem(objective, start / np.linalg.norm(start), tolerance=1e-5, grid=(size, size))


def hologram(seed: int) -> Problem:
    """The phase of a transparent specimen, from the intensity at two distances behind it."""
    random, size = np.random.default_rng(seed), 64
    squares = np.fft.fftfreq(size)[:, None] ** 2 + np.fft.fftfreq(size) ** 2
    propagators = np.exp(-1j * np.pi * np.array([6, 20])[:, None, None] * squares)
    truth = ndimage.gaussian_filter(0.8 * (smooth_noise(random, (size, size), 3) > 0.7), 1).ravel()

    def waves(x: Array) -> Array:
        return np.fft.ifft2(propagators * np.fft.fft2(np.exp(1j * x.reshape(size, size))))

    data = np.abs(waves(truth)) ** 2 + random.normal(0, 0.01, propagators.shape)

    def objective(x: Array) -> Evaluation:
        behind = waves(x)
        misfit = np.abs(behind) ** 2 - data
        back = np.fft.ifft2(propagators.conj() * np.fft.fft2(misfit * behind)).sum(0).ravel()
        return (np.sum(misfit**2) + 1e-3 * x @ x) / 2, 2 * (back * np.exp(-1j * x)).imag + 1e-3 * x

    return Problem(objective, np.zeros(size * size), grid=(size, size), truth=truth)


def impedance(seed: int) -> Problem:
    """The logarithm of the acoustic impedance down a well, from one seismic trace and a smooth trend."""
    random, n = np.random.default_rng(seed), 800
    truth = np.cumsum((random.random(n) < 0.06) * random.normal(0, 0.1, n))
    trend, phase = ndimage.gaussian_filter(truth, 40), (np.arange(-30, 31) / 7) ** 2
    wavelet = (1 - 2 * phase) * np.exp(-phase)

    def ring(reflections: Array) -> Array:
        return np.convolve(reflections, wavelet, "same")

    trace = ring(np.tanh(np.diff(truth) / 2)) + random.normal(0, 0.003, n - 1)

    def objective(x: Array) -> Evaluation:
        reflections, prior = np.tanh(np.diff(x) / 2), (x - trend) / 0.1
        misfit = (ring(reflections) - trace) / 0.003
        slopes = ring(misfit / 0.003) * (1 - reflections**2) / 2
        return (misfit @ misfit + prior @ prior) / 2, prior / 0.1 - np.diff(slopes, prepend=0, append=0)

    return Problem(objective, trend.copy(), grid=(n,), truth=truth)


def ore(seed: int) -> Problem:
    """The nonnegative susceptibility of a volume, from the magnetic field above it, with weights for the depth."""
    random, shape = np.random.default_rng(seed), (8, 16, 20)
    cells = np.indices(shape).reshape(3, -1).T
    gaps = cells - (cells[cells[:, 0] == 0] - [1.5, 0, 0])[:, None]
    squares = np.sum(gaps**2, 2)
    dipoles, weights = (3 * gaps[..., 0] ** 2 - squares) / squares**2.5, 100 / (cells[:, 0] + 1.5) ** 3
    bodies = random.uniform([2, 3, 3], [5, 13, 17], (2, 1, 3))
    truth = np.exp(-np.sum((cells - bodies) ** 2, 2) / 6).sum(0)
    data = dipoles @ truth + random.normal(0, 0.01, len(dipoles))

    def objective(x: Array) -> Evaluation:
        misfit, bend = (dipoles @ x - data) / 0.01, -ndimage.laplace(x.reshape(shape), mode="nearest").ravel()
        penalty = weights * x + 3 * bend
        return (misfit @ misfit + x @ penalty) / 2, dipoles.T @ misfit / 0.01 + penalty

    return Problem(objective, np.zeros(truth.size), 0.0, budget=200, grid=shape[::-1], truth=truth)


GRIDS: Family = {f.__name__: f for f in (seepage, radiograph, terrain, heating, condensate, hologram, impedance, ore)}
