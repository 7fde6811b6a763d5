"""Which expansion history a point has."""

from .._models.model import Kinematics, Model
from .._physics.background import Background
from .._physics.cosmology import Cosmology
from .._settings import Settings

FUNCTIONS: Kinematics = {}


def background_of(model: Model, cosmology: Cosmology, settings: Settings) -> Background:
    return Background(cosmology)
