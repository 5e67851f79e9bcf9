"""Paths, goals and priors in the forms that users have them."""

import numpy as np
import pandas as pd
import pytest

from sips_gym import SipsGymError, SipsGymWarning, infer_destination

GOALS = {"bakery": (100, 60), "pool": (100, -60), "school": (20, 90)}
POINTS = np.arange(10)[:, None] * (10, 6)
PATH = pd.DataFrame(POINTS, columns=["east", "north"])
TABLE = pd.DataFrame(list(GOALS.values()), index=list(GOALS), columns=["east", "north"])


@pytest.mark.parametrize("dtype", ["float32", "int16", "uint8", "Float64", "Int32", object])
def test_a_table_of_any_numeric_type_is_a_path(dtype):
    assert np.array_equal(infer_destination(PATH.astype(dtype), TABLE), infer_destination(POINTS, GOALS))


@pytest.mark.parametrize(
    "path",
    [
        PATH[["north", "east"]],
        PATH.assign(time=range(10), who="Ada"),
        PATH[["north", "east"]].to_dict("records"),
        [row for _, row in PATH[["north", "east"]].iterrows()],
    ],
)
def test_columns_are_matched_by_label(path):
    assert np.array_equal(infer_destination(path, TABLE), infer_destination(POINTS, GOALS))


def test_a_prior_is_matched_by_label():
    visits = pd.Series(["school"] * 8 + ["bakery", "pool"]).value_counts()
    assert infer_destination(PATH[:1], TABLE, prior=visits)[0] == pytest.approx([0.1, 0.1, 0.8])


def test_masked_and_missing_points_are_gaps():
    expected = infer_destination([None if n == 4 else point for n, point in enumerate(POINTS)], GOALS)
    assert np.array_equal(expected[4], expected[3])
    masked, nullable = np.ma.array(POINTS), PATH.convert_dtypes()
    masked[4, 1], nullable.iloc[4, 0] = np.ma.masked, pd.NA
    for path in masked, list(masked), nullable, nullable.astype(float):
        assert np.array_equal(infer_destination(path, GOALS), expected)


@pytest.mark.parametrize(
    "columns",
    [["lon", "lat"], ["Latitude", "Longitude"], ["gps_lng", "gps_lat"], ["gpsLongitude", "gpsLatitude"]],
)
def test_degrees_get_advice_on_projecting_them(columns):
    with pytest.warns(SipsGymWarning, match="Project the path"):
        infer_destination(PATH.set_axis(columns, axis=1), GOALS)


def test_labels_that_cannot_be_matched_are_not_passed_over():
    with pytest.warns(SipsGymWarning, match="matched in order"):
        infer_destination(PATH.set_axis(["x", "y"], axis=1), TABLE)
    with pytest.raises(SipsGymError, match="Give them the same labels"):
        infer_destination(PATH.set_axis(["north", "up"], axis=1), TABLE)
    with pytest.raises(SipsGymError, match="order of the map's axes"):
        infer_destination(PATH[["north", "east"]], TABLE.abs(), obstacles=np.zeros((2, 2)), cell_size=60)
    with pytest.raises(SipsGymError, match=r"dtypes are .*who"):
        infer_destination(PATH.assign(who="Ada"), GOALS)


def test_numbers_as_labels_are_matched_too():
    numbered = TABLE.set_axis([2, 1, 0])
    assert infer_destination(PATH[:1], numbered, prior=pd.Series([7, 2, 1]))[0] == pytest.approx(
        [0.1, 0.2, 0.7]
    )
    with pytest.warns(SipsGymWarning, match="0 is taken as the index of the goal '2'"):
        infer_destination(PATH[:1], numbered, prior={0: 1})


def test_a_dict_of_columns_is_not_taken_for_named_points_in_silence():
    with pytest.warns(SipsGymWarning, match="If they are columns"):
        infer_destination(POINTS, {"x": [10, 10], "y": [5, -5]})
