import pytest

from tvws.propagation.clutter import Clutter, clutter_loss_db

HEIGHTS_M = (2, 3, 5, 7, 10, 15)


@pytest.mark.parametrize(
    ("clutter", "losses_db"),
    [
        (Clutter.NONE, (0, 0, 0, 0, 0, 0)),
        (Clutter.RURAL, (14.1, 10.6, 6.1, 3.1, 0, 0)),
        (Clutter.SUBURBAN, (16.1, 15.0, 12.3, 8.6, 0, 0)),
        (Clutter.TREES, (20.1, 19.5, 18.0, 16.1, 12.3, 0)),
    ],
)
def test_the_loss_at_550_mhz_is_that_of_p_2108(clutter, losses_db):
    assert [clutter_loss_db(clutter, height_m, 550) for height_m in HEIGHTS_M] == pytest.approx(
        losses_db, abs=0.06
    )
