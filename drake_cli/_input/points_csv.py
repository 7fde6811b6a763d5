"""A table of points, as spreadsheets and scripts save it."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .._errors import InputError, shown
from .._units import bare_number, is_unit
from .decimal_marks import with_decimal_points
from .ecsv import ecsv_units, is_ecsv
from .points_units import agreed_unit, check_remarks
from .text import read_text, require_decoded
from .unit_rows import row_of_units, stated_unit

MAX_BYTES = 256 * 2**20

_SEPARATORS = ",;\t| "
_MOST_TITLE_ROWS = 200
_UNIT = re.compile(r"(?P<name>[\w.]+) ?(?:\[(?P<a>.*)\]|\((?P<b>.*)\)|(?:/| in )(?P<c>.+))")
_NUMBERS = re.compile(r'[-+\d.eE,;|"\s]*\d[,;|"\s]+[-+.\d][-+\d.eE,;|"\s]*')
# Labels, and the results in an exported scan. Any other unknown column may be a misspelt parameter.
_NO_INPUT = re.compile(
    r"(?i)|id|index|label|name|notes?|comments?|remarks?|unnamed: \d+|status|message"
    r"|derived\..*|(\w+|(Y_partners|channel_shares)\..*)_[ncf]BE"
)


@dataclass(frozen=True)
class PointsTable:
    """Cells by column name, with decimal points and their column's unit. `lines` has each row's line."""

    columns: dict[str, list[str]]
    header_line: int
    lines: list[int]
    notices: list[str]


@dataclass
class _Body:
    """What a file holds besides its header. The keys and `repeated_headers` are line numbers."""

    points: dict[int, list[str]] = field(default_factory=dict)
    unit_rows: dict[int, list[str]] = field(default_factory=dict)
    remarks: dict[int, str] = field(default_factory=dict)
    repeated_headers: list[int] = field(default_factory=list)


def read_points(path: Path, known: Collection[str], most: int) -> PointsTable:
    """At most `most` rows. The header is the row that best matches the `known` names."""
    lines = read_text(path, MAX_BYTES).split("\n")
    folded = {name.casefold() for name in known}
    top, separator = _find_header(lines, folded, path)
    header = _header(lines[top], separator)
    used = [
        i for i, (name, _) in enumerate(header) if _is_known(name, folded) or not _NO_INPUT.fullmatch(name)
    ]
    names = [header[i][0] for i in used]
    require_decoded(str([header[i] for i in used]), f"{path}, line {top + 1}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}, line {top + 1}: the column {shown(twice[0])} appears twice.")

    body = _read_rows(lines, top, separator, used, most, path)
    if is_ecsv(lines[:top]):
        described = iter(ecsv_units(lines, names, str(path)))
        body.unit_rows[top] = [next(described) if i in used else "" for i in range(len(header))]
    else:
        _read_comments(lines, top, separator, body, path)
    numbers, semicolons = list(body.points), separator == ";" and len(header) > 1
    rows, commas = with_decimal_points(
        list(body.points.values()), lambda row: f"{path}, line {numbers[row]}", semicolons
    )
    columns = {}
    for place, i in enumerate(used):
        in_rows = {number: units[i] for number, units in body.unit_rows.items()}
        unit = agreed_unit(*header[i], in_rows, (numbers[0], rows[0][place]), str(path))
        columns[names[place]] = [f"{row[place]} {unit}".strip() for row in rows]

    bare = [name for name, cells in columns.items() if bare_number(cells[0]) is not None]
    notices = check_remarks(body.remarks, bare, str(path)) if bare else []
    if commas:
        notices.append(f"{path}: commas in numbers were read as decimal commas.")
    if ignored := [shown(name) for i, (name, _) in enumerate(header) if name and i not in used]:
        notices.append(f"{path}: these columns are not used: {', '.join(ignored)}.")
    titles = [line for number, line in enumerate(lines[:top], 1) if number not in body.unit_rows]
    if any(_has_content(line) and not line.lower().startswith("sep=") for line in titles):
        notices.append(f"{path}: the text above the header in line {top + 1} is not used.")
    if hidden := [
        number
        for number, line in enumerate(lines[top + 1 :], top + 2)
        if _is_comment(line) and number not in body.unit_rows and _looks_like_point(line, separator, used)
    ]:
        more = f" and {len(hidden) - 1} more" if len(hidden) > 1 else ""
        notices.append(
            f"{path}, line {hidden[0]}{more}: a row that starts with # is a comment, and is not scanned. "
            "If it is a point, remove the #."
        )
    return PointsTable(columns, top + 1, numbers, notices)


def _read_rows(lines: list[str], top: int, separator: str, used: list[int], most: int, path: Path) -> _Body:
    header, body, below_header = _header(lines[top], separator), _Body(), True
    for number, cells in _rows(lines, top + 1, separator, path):
        line, where = lines[number - 1], f"{path}, line {number}"
        if cells[used[0] :][:1] == [header[used[0]][0]] and _header(line, separator) == header:
            body.repeated_headers.append(number)  # files joined end to end
            below_header = True
        elif below_header and all(re.fullmatch(r"[-=:+]*|\[[-1 ]?\]|\([-1 ]?\)", cell) for cell in cells):
            continue  # a rule, or a row of no units
        elif below_header and (units := row_of_units(line, separator, _width(header), where, expected=True)):
            body.unit_rows[number] = units
        else:
            _check_row(cells, header, used, where)
            body.points[number], below_header = [cells[i] for i in used], False
        if len(body.points) > most:
            raise InputError(f"{path}: a scan may have at most {most:,} points. Split the file.")
    if not body.points:
        raise InputError(f"{path}: there are no points below the header in line {top + 1}.")
    return body


def _read_comments(lines: list[str], top: int, separator: str, body: _Body, path: Path) -> None:
    """Adds the comments and titles to `body`, as rows of units, repeated headers or remarks."""
    header, first_point = _header(lines[top], separator), min(body.points)
    names = sorted(name for name, _ in header)
    for number, line in enumerate(lines, 1):
        where = f"{path}, line {number}"
        if number == top + 1 or (number > top and "#" not in line):
            continue
        if number > top and not _is_comment(line):
            body.remarks[number] = line.partition("#")[2]
        elif number > first_point and sorted(name for name, _ in _header(line, separator)) == names:
            if _header(line, separator) != header:
                raise InputError(
                    f"{where}: this header differs from that in line {top + 1}, in its units or its order. "
                    "Give the points below it in a file of their own."
                )
            body.repeated_headers.append(number)
        elif units := row_of_units(line, separator, _width(header), where, top < number < first_point):
            body.unit_rows[number] = units
        else:
            body.remarks[number] = line
    if 0 < len(body.unit_rows) <= len(body.repeated_headers):
        raise InputError(
            f"{path}, line {body.repeated_headers[0]}: the header is repeated, but not each time with its "
            "row of units. Repeat both or neither."
        )


def _width(header: list[tuple[str, str]]) -> int:
    """Without the empty cells that a spreadsheet leaves at the end."""
    return max(i for i, (name, _) in enumerate(header) if name) + 1


def _is_known(name: str, folded: set[str]) -> bool:
    return name.casefold().removeprefix("settings.") in folded


def _is_comment(line: str) -> bool:
    return re.match(r'\s*"?#(?![A-Z/0]+[!?]|N/A|#+(?:[,;\t]|$))', line) is not None  # but not #DIV/0! or ####


def _looks_like_point(comment: str, separator: str, used: list[int]) -> bool:
    bare = comment.replace('"', "").strip().lstrip("#")
    cells = [cell.strip() for cell in bare.split(None if separator == " " else separator)]
    return len(cells) > used[-1] and any(re.match(r"[-+]?[.,]?\d", cells[i]) for i in used)


def _has_content(line: str) -> bool:
    return bool(line.strip(_SEPARATORS + '"')) and not _is_comment(line)


def _find_header(lines: list[str], folded: set[str], path: Path) -> tuple[int, str]:
    def merit(choice: tuple[int, str]) -> tuple[bool, bool, int, bool, bool, int]:
        line = lines[choice[0]]
        names = [name for name, _ in _header(line, choice[1])]
        matches = sum(_is_known(name, folded) for name in names)
        unknown = sum(not _is_known(name, folded) and not _NO_INPUT.fullmatch(name) for name in names)
        # np.savetxt writes its header as a comment, so the last comment will do if no plain row does.
        order = choice[0] if _is_comment(line) else -choice[0]
        return matches > 0, not unknown, matches, not _is_comment(line), choice[0] < numbers, order

    rows = range(min(len(lines), _MOST_TITLE_ROWS))
    numbers = next((row for row in rows if _NUMBERS.fullmatch(lines[row])), len(lines))  # the first such row
    top, separator = max(((row, mark) for row in rows for mark in _SEPARATORS), key=merit)
    if not merit((top, separator))[0]:
        first = next((line for line in lines if _has_content(line)), "")
        raise InputError(
            f"{path}: no row names the columns. It needs a header with parameters or settings, such as mDM; "
            + (f"its first row is {shown(first)}." if first else "the file has no rows.")
        )
    if numbers < top:
        raise InputError(
            f"{path}, line {numbers + 1}: numbers stand above the header, which is in line {top + 1}."
        )
    # With one column there is no separator, and a comma can only belong to a number.
    return top, separator if len(_header(lines[top], separator)) > 1 else ";"


def _header(line: str, separator: str) -> list[tuple[str, str]]:
    """(name, unit) of each column."""
    line = re.sub(r"^\s*#+ ?", "", line[:10_000])
    if separator == " ":
        line = re.sub(r"\s+(?=[\[(])", "", " ".join(line.split()))
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [_name_and_unit(_trimmed(cell)) for cell in cells]


def _name_and_unit(cell: str) -> tuple[str, str]:
    """Square brackets always hold a unit. `mDM/lam` and `log10(mDM)` have none, and are names as a whole."""
    if match := _UNIT.fullmatch(cell):
        unit = stated_unit(match["a"] or match["b"] or match["c"] or "")
        if match["a"] or not unit or is_unit(unit) or _NO_INPUT.fullmatch(match["name"]):
            return match["name"], unit
    return cell, ""


def _trimmed(cell: str) -> str:
    return cell.replace("\N{ZERO WIDTH SPACE}", "").strip().strip("'")


def _rows(lines: list[str], first: int, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    def plain(line: str) -> str:
        if _is_comment(line):
            return ""
        line = line if '"' in line else re.sub(r" # .*", "", line)
        line = " ".join(line.split()) if separator == " " else re.sub(r'" +(?=[,;\t|]|$)', '"', line)
        return line + "\n"

    reader = csv.reader(map(plain, lines[first:]), delimiter=separator, skipinitialspace=True, strict=True)
    number = first + 1
    try:
        for row in reader:
            cells = [_trimmed(cell) for cell in row]
            if any(cells):
                yield number, cells
            number = first + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: this row is not valid CSV ({error}). Check its quotes."
        ) from None


def _check_row(cells: list[str], header: list[tuple[str, str]], used: list[int], where: str) -> None:
    named = _width(header)
    if any(cells[named:]):
        raise InputError(
            f"{where}: the row has more cells than the header's {named}. If commas separate the cells, "
            "numbers need decimal points and no thousands separators."
        )
    for i, (name, _) in enumerate(header):
        cell = cells[i] if i < len(cells) else ""
        if i in used and not cell:
            raise InputError(
                f"{where}: there is no value for {shown(name)}. Every point needs one in each column."
            )
        if i in used:
            require_decoded(cell, where)
        elif i and cell and not name:  # the first may be a data frame's row numbers
            raise InputError(
                f"{where}: column {i + 1} has the value {shown(cell)}, but no name in the header."
            )
    if len(cells) < named and len(used) <= used[-1]:  # the missing cell may be a label before the values
        raise InputError(
            f"{where}: the row has {len(cells)} cells and the header {named}, so it is unclear which is "
            "missing. Give every cell, even if it is empty."
        )
