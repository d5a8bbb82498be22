import numpy as np
import pytest
from scipy.stats import multivariate_normal

from mottrack.appearance.subspace import Reference
from mottrack.appearance.subspace.channels import NO_COLOURS
from mottrack.appearance.subspace.learning import Eigenspace
from mottrack.trackers.particle.weights import normalise
from mottrack.trackers.rbpf.target_model import TargetModel
from mottrack.trackers.rbpf.tracker import kalman_step

PIXELS, RANK = 16, 3


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def reference_of(samples):
    samples = samples.astype(np.float32)
    space = Eigenspace.of(samples[0])
    return Reference(space.updated(samples[1:], 1.0, RANK) if len(samples) > 1 else space, (4, 4), NO_COLOURS)


def learnt(samples):
    return TargetModel(reference_of(samples), RANK, 1e-9, 1.0)


def loadings(model):
    basis = model.reference.space.basis
    return np.pad(basis, [(0, RANK - len(basis)), (0, 0)]).T * model.scales


def step(models, patches, means, priors):
    inside, outside = zip(*(model.reference.space.project(patches) for model in models), strict=True)
    inside = [np.pad(one, [(0, 0), (0, RANK - one.shape[1])]) for one in inside]
    scales, noise = [model.scales for model in models], [model.noise for model in models]
    return kalman_step(*map(np.array, (inside, outside, scales, noise, means, priors)))


def covariance_of(rng):
    root = rng.normal(size=(RANK, RANK))
    return root @ root.T + 0.1 * np.eye(RANK)


def test_the_model_is_the_maximum_likelihood_ppca(rng):
    samples = rng.normal(size=(60, PIXELS)) * [9, 7, 5, *[1] * 13]
    model, eigenvalues = learnt(samples), np.linalg.eigvalsh(np.cov(samples.T, bias=True))
    implied = np.linalg.eigvalsh(loadings(model) @ loadings(model).T + model.noise * np.eye(PIXELS))
    assert implied == pytest.approx([*[eigenvalues[:-RANK].mean()] * 13, *eigenvalues[-RANK:]], rel=1e-5)


def test_the_weight_is_the_dense_gaussian_marginal_and_the_update_a_kalman_step(rng):
    models = [learnt(rng.normal(size=(count, PIXELS))) for count in (30, 3)]
    models[1].noise = 0.5  # it has two directions of three, and discarded nothing
    patches = rng.normal(size=(5, PIXELS)).astype(np.float32)
    means, priors = rng.normal(size=(2, 5, RANK)), [covariance_of(rng) for _ in models]
    posteriors = zip(*step(models, patches, means, priors), strict=True)
    for model, mean, prior, (coefficients, covariance, misfits) in zip(
        models, means, priors, posteriors, strict=True
    ):
        w = loadings(model)
        errors = patches - model.reference.space.mean - mean @ w.T
        dense = w @ prior @ w.T + model.noise * np.eye(PIXELS)
        gain, density = prior @ w.T @ np.linalg.inv(dense), multivariate_normal(cov=dense).logpdf
        assert -misfits / 2 == pytest.approx(density(errors) - density(np.zeros(PIXELS)), rel=1e-5)
        assert coefficients == pytest.approx(mean + errors @ gain.T, abs=1e-5)
        assert covariance == pytest.approx(prior - gain @ w @ prior, abs=1e-5)


def test_patches_far_from_the_subspace_still_get_weights(rng):
    model, patches = learnt(rng.normal(size=(30, PIXELS)) * 1e-3), rng.normal(size=(5, PIXELS)) * 1e3
    misfits = step([model], patches.astype(np.float32), [np.zeros((5, RANK))], [np.eye(RANK)]).misfits
    assert misfits.min() > 1e9
    assert normalise(-misfits / 2).sum() == pytest.approx(1)


def test_carried_coefficients_stand_for_the_same_patches(rng):
    directions = rng.normal(size=(RANK, PIXELS))
    first, later = (rng.normal(size=(20, RANK)) @ directions + 5 for _ in range(2))
    model, coefficients = learnt(first), rng.normal(size=(4, RANK))
    model.covariance = covariance_of(rng)

    def patches():
        w = loadings(model)
        return np.vstack([model.reference.space.mean + coefficients @ w.T, w @ model.covariance @ w.T])

    before, former = patches(), coefficients.copy()
    model.follow(reference_of(later), coefficients)
    assert patches() == pytest.approx(before, abs=1e-3)
    assert coefficients != pytest.approx(former, abs=0.1)


def test_new_directions_start_with_unit_variance(rng):
    samples = rng.normal(size=(9, PIXELS))
    model = learnt(samples[:1])
    model.covariance *= 0.1
    model.follow(reference_of(samples), np.zeros((2, RANK)))
    assert model.covariance == pytest.approx(np.eye(RANK))
