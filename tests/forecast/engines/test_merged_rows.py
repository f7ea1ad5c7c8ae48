import numpy as np

from tasks.forecast.engines.merged_rows import follow, merge_rows


def test_each_panel_leads_back_through_its_own_rows_alone():
    panels = [[1, np.nan, 3], [1, np.nan, 3, 4], [1, np.nan], [1, np.nan, 5, 4], [6, np.nan, 5]]
    rows = merge_rows([np.array(values)] for values in panels)
    (merged,) = rows.columns
    assert len(merged) == 9
    for values, chain in zip(panels, follow(rows.previous, rows.lasts, 4), strict=True):
        own = chain[: len(values)][::-1]
        np.testing.assert_array_equal(merged[own], values)
        assert rows.places[own].tolist() == list(range(len(values)))
    assert merged[rows.latest(~np.isnan(merged))[rows.lasts]].tolist() == [3, 4, 1, 4, 5]
