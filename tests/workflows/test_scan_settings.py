"""Scans over the settings of the start, the expansion and self-scattering."""

import shlex

import pytest

from drake_cli import InputError, load, plot, scan, solve

QUICK = {"tolerance": 1e-2, "solvers": "nBE"}


def test_the_start_and_the_expansion():
    point = {"mDM": 10, "a": 1e-30}
    grid = {"start": "empty,equilibrium", "Tmax": "log:1TeV:10TeV:2", "fluid_Teq": ["1 GeV"]}
    result = scan("WIMP", point, QUICK | {"fluid_w": 1}, grid=grid, jobs=1)
    assert result.cause.tolist() == ["", "", "solver", "solver"] and "empty" in result.message[2]
    for i, Tmax in enumerate([1e3, 1e4]):
        alone = solve("WIMP", point, QUICK | {"start": "empty", "Tmax": Tmax, "fluid_w": 1, "fluid_Teq": 1})
        assert result.results["nBE"].Oh2[i] == alone.results["nBE"].Oh2


def test_a_cross_section_per_mass_is_an_axis_of_numbers(drake):
    settings = QUICK | {"solvers": "cBE"}
    grid = {"sigma_self": "log:1e-12 cm^2/g:1e-9 m^2/kg:3"}
    result = scan("TH", "bm1", settings, grid=grid, out="s.h5", jobs=1)
    assert load("s.h5").axes["sigma_self"].tolist() == [1e-12, 1e-10, 1e-8]
    alone = solve("TH", "bm1", settings | {"sigma_self": "1e-10 cm^2/g"})
    assert result.results["cBE"].Oh2[1] == alone.results["cBE"].Oh2
    assert any("cm$^2$/g" in axes.get_xlabel() for axes in plot(load("s.h5")).axes)
    command = shlex.split(drake("export", "s.h5", "--format", "toml").out)
    assert "sigma_self=1e-12cm^2/g,1e-10cm^2/g,1e-08cm^2/g" in command
    drake("export", "s.h5", "--format", "csv", "--out", "s.csv")
    again = scan("TH", "bm1", QUICK, points="s.csv", jobs=1)
    assert again.values["sigma_self"].tolist() == [1e-12, 1e-10, 1e-8] and again._units == result._units
    with pytest.raises(InputError, match=r"had a grid in sigma_self \[cm\^2/g\]"):
        scan("TH", "bm1", settings, grid={"sigma_self": [1e-12, 1e-10, 1e-8]}, out="s.h5")
    with pytest.raises(InputError, match="every value per mass"):
        scan("TH", "bm1", settings, grid={"sigma_self": "0,1e-3 cm^2/g,1"})
