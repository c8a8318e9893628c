import numpy as np
import pytest

from ilmt_streaks.imaging.matching import match_points, transformed


def two_views(seed, count, affine, *, side=1000, wider=1.0, scatter_mag=0.3):
    """One sky seen twice, with other brightness, lost stars and false ones."""
    rng = np.random.default_rng(seed)
    sky = rng.uniform(0.5 - wider / 2, 0.5 + wider / 2, (round(count * wider**2), 2)) * side
    magnitudes = 4 * np.log10(rng.uniform(size=len(sky)))

    def view(chosen):
        seen = np.flatnonzero(chosen & (rng.random(len(sky)) < 0.9))
        order = seen[np.argsort(magnitudes[seen] + rng.normal(0, scatter_mag, len(seen)))]
        return sky[order] + rng.normal(0, 0.15, (len(order), 2))

    points = view(((sky > 0) & (sky < side)).all(axis=1))
    points[3::7] = rng.uniform(0, side, points[3::7].shape)
    return points, transformed(affine, view(np.ones(len(sky), bool)))


def similarity(angle, scale=1.0, mirror=1, shift=(0, 0)):
    cos, sin = scale * np.cos(angle), scale * np.sin(angle)
    return np.array([[cos * mirror, -sin, shift[0]], [sin * mirror, cos, shift[1]]])


def error_px(match, affine):
    corners = np.array([[0, 0], [1000, 1000.0]])
    return np.abs(transformed(match.affine - affine, corners)).max()


@pytest.mark.parametrize(("count", "wider"), [(15, 1), (60, 3), (3000, 1), (600, 4)])
@pytest.mark.parametrize("mirror", [1, -1])
def test_any_turn_mirror_and_scale_is_found(count, wider, mirror):
    affine = similarity(2.1, 1.4, mirror, (300, -4000))
    assert error_px(match_points(*two_views(count, count, affine, wider=wider)), affine) < 1.5


def test_a_quarter_in_common_is_enough():
    points, others = two_views(1, 2000, similarity(0), wider=2)
    match = match_points(points, others[(others > 500).all(axis=1)])
    assert error_px(match, similarity(0)) < 1


def test_a_hint_holds_the_match_to_its_radius():
    affine = similarity(0.02, 1.01, shift=(200, -100))
    views = two_views(2, 200, affine, wider=2)
    assert error_px(match_points(*views, hint=similarity(0), radius_px=300), affine) < 0.5
    assert match_points(*views, hint=similarity(0), radius_px=100) is None


@pytest.mark.parametrize("count", [0, 3, 6, 40, 1000])
def test_unrelated_lists_do_not_match(count):
    rng = np.random.default_rng(count)
    assert match_points(*rng.uniform(0, 1000, (2, count, 2))) is None


def test_two_clusters_and_repeated_points_do_not_match():
    rng = np.random.default_rng(0)
    assert match_points(*rng.normal(0, 20, (2, 400, 2))) is None
    assert match_points(np.ones((20, 2)), np.ones((20, 2))) is None
