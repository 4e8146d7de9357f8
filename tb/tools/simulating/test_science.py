import numpy as np
import pytest

from upramp.settings.simulated import make_instrument
from upramp.simulating.science import Image, Scene, ScienceScore


def test_the_figures_count_what_they_say():
    flux, (telegraph, struck, bad) = np.ones((20, 20)), np.zeros((3, 20, 20), bool)
    flux[3, 3] = flux[8, 8] = 11
    flux[13, 13] = 500  # Too bright to count.
    struck[3, 4] = struck[13, 13] = telegraph[18, :2] = bad[17, 17] = True
    # The whole frame is 0.2 off, which the stars must not feel.
    slope, unmarked = flux + 0.2, np.ones((20, 20), bool)
    for place, error in {(3, 4): 2, (8, 8): -0.3, (13, 13): 9, (18, 0): 3, (17, 17): 50}.items():
        slope[place] += error
    unmarked[13, 13] = False
    scene, score = Scene(None, 3, None, None, flux, ~bad, telegraph, struck), ScienceScore()
    for _ in range(2):
        score.add(scene, Image(slope, np.full((20, 20), 0.1), unmarked))
    assert {name: own["value"] for name, own in score.figures().items()} == pytest.approx(
        {
            "wrong_unmarked": 1 / 397,
            "telegraph_wrong_unmarked": 1 / 2,
            "marked": 1 / 397,
            "sky_rms_e_per_s": 0.2,
            "hit_star_bias": 0.2,
            "hit_star_rms": 0.2,
            "spared_star_rms": 0.03,
        }
    )


def test_the_neighbour_stage_mends_the_stars_that_were_hit(seed, caplog):
    instrument = make_instrument({"harsh": True, "hit_rate": 5e-4, "stars": 5000, "gain": 2})
    scenes, biases = [Scene.observe(instrument, 96, 40, 3, (seed, n)) for n in range(2)], []
    for stage in False, True:
        score = ScienceScore()
        for scene in scenes:
            score.add(scene, scene.fit(with_maps=True, build="flight", neighbours=stage))
        biases.append(score.figures()["hit_star_bias"]["value"])
    assert abs(biases[1]) < biases[0] / 2
    assert not caplog.records
