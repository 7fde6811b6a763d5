"""What a model's `partners` may return, and how the rest is refused."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import Conversion, Decay, InputError, Partner, SolveError, solve
from drake_cli._models.partners import MAX_PARTNERS


def sigma(s):
    return 1e-4 / s


def psi(**changes):
    usual = {"name": "psi", "mass": 110, "g": 2, "annihilations": {"psi": sigma}, "decays": [Decay(1e-9)]}
    return Partner(**usual | changes)


def run(partners, **settings):
    model = SimpleNamespace(gDM=2, partners=lambda: partners)
    return solve(model, {"mDM": 100}, {"solvers": "nBE"} | settings)


def failing():
    yield Decay(1 / 0)


@pytest.mark.parametrize(
    ("partners", "words"),
    [
        ([("psi", 110, 2)], "must be drake_cli.Partner items"),
        (psi(mass=99), "psi is lighter than the dark matter"),
        (psi(mass=math.nan), "the mass of the partner psi must be finite"),
        (psi(g=0), "g of the partner psi"),
        (psi(name="DM"), "the name of the dark matter"),
        (psi(name=3), "a partner's name must be a text"),
        ([psi(), psi()], "the name of another partner"),
        ([psi(name=f"p{i}") for i in range(MAX_PARTNERS + 1)], f"at most {MAX_PARTNERS} partners"),
        (psi(thermal="no"), "thermal of the partner psi must be True or False"),
        (psi(statistics="boson"), "only a thermal partner may have quantum statistics"),
        (psi(statistics="bose", thermal=True), "Did you mean 'boson'"),
        (psi(annihilations=sigma), "must be a dictionary"),
        (psi(annihilations={"dm": sigma}), "unknown particle 'dm'. Did you mean 'DM'"),
        (psi(annihilations={"psi": 1e-9}), "sigma of the annihilation of psi with psi must be a function"),
        (
            [psi(annihilations={"eta": sigma}), psi(name="eta", annihilations={"psi": sigma})],
            "declared by both partners",
        ),
        (psi(conversions=[sigma]), "the conversions of psi must be drake_cli.Conversion items"),
        (psi(conversions=[Conversion(-1, 1, sigma)]), "the plasma particle in the conversion of psi"),
        (psi(decays=[Decay(1e-9), Decay(1e-9, mass=10)]), "the decay 2 of psi is closed"),
        (psi(decays=[Decay(1e-9, to="psi")]), "the decay of psi is closed"),
        (psi(decays=[Decay(1e-9, to="chi")]), "the decay of psi leads to the unknown particle 'chi'"),
        (psi(decays=[Decay(-1e-9)]), "the width of the decay of psi must be finite and not negative"),
        (psi(decays=[Decay(1e9)]), "Is it a lifetime"),
        (psi(decays=failing()), r"ZeroDivisionError.*in the decays of psi"),
        (psi(mass=300, decays=[Decay(1e-9, pair=True)]), "only a thermal partner may have"),
        (psi(thermal=True, decays=[Decay(1e-9, pair=True)]), "the decay of psi is closed"),
        (psi(mass=300, thermal=True, decays=[Decay(1e-9, 1, pair=True)]), "Leave out its to, mass"),
        (
            psi(conversions=[Conversion(5, 1, lambda s: np.sqrt(s - 115**2))]),
            "sigma of the conversion of psi returned NaN.*guard its square root",
        ),
        (
            psi(annihilations={"DM": lambda s: -1 / s}),
            "annihilation of psi with DM returned a negative value",
        ),
    ],
)
def test_a_wrong_declaration_is_refused_by_name(partners, words):
    with pytest.raises(InputError, match=words):
        run(partners)


def test_single_items_scalar_code_and_closed_decays_of_no_width_change_nothing():
    plain = run([psi()]).results["nBE"]
    scalar = {"psi": lambda s: 1e-4 / float(s), "DM": lambda s: 0}
    for partners in (psi(decays=Decay(1e-9), annihilations=scalar), psi(decays=(Decay(1e-9), Decay(0, 50)))):
        assert run(partners).results["nBE"].Oh2 == pytest.approx(plain.Oh2, rel=1e-9)  # the same samples


def test_a_partner_without_reactions_is_named_and_a_point_without_any_is_refused():
    idle = Partner("eta", 120, 1, {"DM": lambda s: 0})
    (warning,) = [text for text in run([psi(), idle]).warnings if "no reaction" in text]
    assert "eta" in warning
    with pytest.raises(SolveError, match="No reaction makes or removes dark matter"):
        run([idle])


def test_the_classic_scheme_refuses_partners():
    with pytest.raises(InputError, match="does not treat annihilation of psi with psi"):
        run([psi()], scheme="classic")
