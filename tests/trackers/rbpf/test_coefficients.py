import numpy as np
import pytest
from scipy.stats import multivariate_normal

from mottrack.appearance.subspace.learning import Eigenspace
from mottrack.trackers.particle.weights import normalise
from mottrack.trackers.rbpf.coefficients import PatchModel

PIXELS, RANK = 12, 3


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def learnt(samples, rank=RANK):
    return PatchModel.of(Eigenspace.of(samples[0]).updated(samples[1:], 1.0, rank), 1e-9, 1.0)


def loadings(model):
    return model.space.basis.T * model.scales


def covariance_of(rng):
    root = rng.normal(size=(RANK, RANK))
    return root @ root.T + 0.1 * np.eye(RANK)


def test_the_model_is_the_maximum_likelihood_ppca(rng):
    samples = rng.normal(size=(60, PIXELS)) * [9, 7, 5, *[1] * 9]
    model, eigenvalues = learnt(samples), np.linalg.eigvalsh(np.cov(samples.T, bias=True))
    implied = np.linalg.eigvalsh(loadings(model) @ loadings(model).T + model.noise * np.eye(PIXELS))
    assert implied == pytest.approx([*[eigenvalues[:-RANK].mean()] * 9, *eigenvalues[-RANK:]])


def test_the_weight_is_the_dense_gaussian_marginal_and_the_update_a_kalman_step(rng):
    model, prior = learnt(rng.normal(size=(30, PIXELS))), covariance_of(rng)
    patches, means = rng.normal(size=(5, PIXELS)), rng.normal(size=(5, RANK))
    fit, w = model.update(patches, means, prior), loadings(model)
    expected, dense = model.space.mean + means @ w.T, w @ prior @ w.T + model.noise * np.eye(PIXELS)
    gain = prior @ w.T @ np.linalg.inv(dense)
    assert fit.log_weights == pytest.approx(multivariate_normal(cov=dense).logpdf(patches - expected))
    assert fit.coefficients == pytest.approx(means + (patches - expected) @ gain.T)
    assert fit.covariance == pytest.approx(prior - gain @ w @ prior)


def test_patches_far_from_the_subspace_still_get_weights(rng):
    model = learnt(rng.normal(size=(30, PIXELS)) * 1e-3)
    fit = model.update(rng.normal(size=(5, PIXELS)) * 1e3, np.zeros((5, RANK)), np.eye(RANK))
    assert fit.log_weights.max() < -1e9
    assert normalise(fit.log_weights).sum() == pytest.approx(1)


def test_carried_coefficients_stand_for_the_same_patches(rng):
    directions = rng.normal(size=(RANK, PIXELS))
    former, model = (learnt(rng.normal(size=(20, RANK)) @ directions + 5) for _ in range(2))
    means, covariance = rng.normal(size=(4, RANK)), covariance_of(rng)
    new_means, new_covariance = model.carry(former, means, covariance)
    old, new = loadings(former), loadings(model)
    assert model.space.mean + new_means @ new.T == pytest.approx(former.space.mean + means @ old.T)
    assert new @ new_covariance @ new.T == pytest.approx(old @ covariance @ old.T)


def test_new_directions_start_with_unit_variance(rng):
    samples = rng.normal(size=(9, PIXELS))
    empty = PatchModel.of(Eigenspace.of(samples[0]), 1e-3, 1.0)
    assert learnt(samples).carry(empty, np.empty((2, 0)), np.eye(0))[1] == pytest.approx(np.eye(RANK))
