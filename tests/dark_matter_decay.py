"""Dark matter that decays at a constant rate in its own rest frame. The manual's example of a process."""

import numpy as np

from drake_cli._solvers.adaptive.processes.one_body import OneBodyReaction


class DarkMatterDecay(OneBodyReaction):
    name = "decay of the dark matter"
    functions = {"decay_width": ()}  # noqa: RUF012

    def log_loss(self, x, eta):
        """Gamma m/E in GeV: a moving particle lives longer. Detailed balance gives the inverse decays."""
        return np.log(self.preparation.model.value("decay_width") / np.cosh(eta))
