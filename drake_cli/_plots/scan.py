"""The picture of a scan: the abundance, its ratio to the nBE's, and the fitted parameter."""

from matplotlib.figure import Figure

from .._records.scan import FAILED, PENDING, ScanRecord
from .scan_layout import arrange
from .scan_lines import draw_lines
from .scan_maps import draw_maps
from .scan_quantities import quantities_of
from .style import add_caption, plain


def draw_scan(figure: Figure, scan: ScanRecord) -> list[str]:
    layout, counts = arrange(scan), scan.counts
    (draw_maps if layout.y else draw_lines)(figure, layout, quantities_of(scan), scan.status)
    notes, warnings = [], list(layout.warnings)
    if fit := scan.fit:
        notes.append(f"{plain(fit.key)} is fitted to Ωh² = {fit.target:g} with the {fit.solver}.")
    if counts[FAILED]:
        notes.append(f"Crosses: {counts[FAILED]} of the {scan.status.size} points failed.")
    if counts[PENDING]:
        warnings.append(f"{counts[PENDING]} of the {scan.status.size} points are not computed yet.")
    notes += [plain(warning, 200) for warning in warnings]
    add_caption(figure, scan.model, scan.parameters | layout.fixed, scan.settings, *notes)
    return warnings
