import numpy as np
import pytest
from scipy import stats

from coralcast.intervals import tukey_p


@pytest.mark.parametrize("df", [1, 2.5, 9, 300, 4000, np.inf])
def test_tukeys_p_is_scipys(df):
    for means, score in [(2, 0.0), (2, -1.3), (4, 2.5), (12, 4.0), (5, 40.0)]:
        expected = stats.studentized_range.sf(np.sqrt(2) * abs(score), means, df)
        assert tukey_p(score, means, df) == pytest.approx(expected, rel=1e-6, abs=1e-9)
