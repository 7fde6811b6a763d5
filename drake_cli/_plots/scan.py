"""The picture of a scan: lines along one key, or maps over two."""

from matplotlib.figure import Figure

from .._records.scan import FAILED, PENDING, ScanRecord
from .choice import Choice
from .naming import Names, plain
from .scan_layout import arrange
from .scan_lines import draw_lines
from .scan_maps import draw_maps
from .scan_quantities import fit_aim, quantities_of
from .style import add_caption


def draw_scan(figure: Figure, scan: ScanRecord, choice: Choice) -> list[str]:
    names = Names(scan._notation, scan._units)
    layout, counts = arrange(scan, names, choice), scan.counts
    (draw_maps if layout.y else draw_lines)(figure, layout, quantities_of(scan, names, choice), scan.status)
    notes, warnings = [], list(layout.warnings)
    if fit := scan.fit:
        by = f"the {fit.solver}" if len(scan.fitted_by_solver) == 1 else "each solver"
        notes.append(f"{names(fit.key).symbol} is fitted to {fit_aim(fit)} with {by}.")
    if counts[FAILED]:
        notes.append(f"Crosses: {counts[FAILED]} of the {scan.status.size} points failed.")
    if counts[PENDING]:
        warnings.append(f"{counts[PENDING]} of the {scan.status.size} points are not computed yet.")
    notes += [plain(warning, 200) for warning in warnings]
    add_caption(figure, scan.model, names, scan.parameters | layout.fixed, scan.settings, *notes)
    return warnings + names.warnings
