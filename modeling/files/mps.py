"""MPS files in fixed or free form: which form a file has, and the fields of its lines."""

from __future__ import annotations

import re

from hitchcock.files.fields import MOST_FIELDS, LineError, is_number, near_match, shown
from hitchcock.files.model import FileModel
from hitchcock.files.mps_model import as_model
from hitchcock.files.mps_sections import HEADERS, NAMED_HEADERS, QUADRATIC, Sections
from hitchcock.files.text import FileError, Text, has_only_comments

# Columns 5 to 12 hold more than one word, and the next field begins in column 15.
_NAME_WITH_SPACE = re.compile(r"\n {4}(?! {0,8}\S{0,8} {0,8}(?<=\n.{12})).{8}  \S")
_DOLLAR_WORD = re.compile(r"\$(?<!\S\$)\S*")
_SENSE_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*(MAX|MIN)", re.IGNORECASE)
_GLPK_COMMENT = re.compile(r"\*\s+Format:\s+(Fixed|Free)\s+MPS\s*$")
_SPELLINGS = {"OBJSENS": "OBJSENSE", "OBJSENCE": "OBJSENSE", "OBJSENSE:": "OBJSENSE"}
_UNUSUAL = {"*", *HEADERS, *_SPELLINGS} - {"RHS"}  # first words that need a closer look
_INDENT_OF_FIELD_3, _INDENT_OF_FIELD_5, _END_OF_FIELD_6, _END_OF_DATA = 14, 39, 61, 72


def read_mps(text: Text) -> FileModel:
    """Most files in fixed form are also valid in free form, which is faster and is tried first."""
    free = _Reader(text, is_fixed=False)
    outcome, reader = free.read(), free
    if isinstance(outcome, LineError) or free.may_have_spaces:
        fixed = _Reader(text, is_fixed=True)
        other = fixed.read()
        # If both fail, the form in which more of the file was read is the one that was meant.
        if isinstance(other, FileModel) or (
            isinstance(outcome, LineError) and fixed.line > free.line
        ):
            outcome, reader = other, fixed
    if isinstance(outcome, LineError):
        raise FileError(text.path, outcome.line or reader.line, str(outcome))
    for line, warning in sorted(reader.warnings):
        text.warn(line, warning)
    return outcome


class _Reader:
    def __init__(self, text: Text, is_fixed: bool) -> None:
        self.text, self.is_fixed = text, is_fixed
        self.line = 1  # the last one read that is not blank or a comment
        self.may_have_spaces = False
        self.warnings: list[tuple[int, str]] = []
        self.has_name_after_end = False

    def read(self) -> FileModel | LineError:
        sections = Sections(self.warnings)
        try:
            for first, chunk in self.text.chunks():
                self.take_chunk(sections, first, chunk)
            sections.require_rows()
            if sections.name != "ENDATA":
                raise LineError("the file ends without ENDATA")
            return as_model(sections, self.text.checkpoint)
        except LineError as error:
            return LineError(str(error), error.line)  # its traceback would keep the sections alive

    def take_chunk(self, sections: Sections, first: int, chunk: str) -> None:
        if first > 1 and has_only_comments(chunk, "*") and "SENSE" not in chunk.upper():
            return
        if not self.may_have_spaces:
            self.may_have_spaces = bool(_NAME_WITH_SPACE.search("\n" + chunk))
        is_free, take = not self.is_fixed, sections.take
        for at, line in enumerate(chunk.split("\n"), first):
            if not (fields := line.split(None, MOST_FIELDS)):
                continue
            if line[0] == "*":
                _take_comment(sections, line, at)
                continue
            self.line = at
            if (
                is_free
                and len(fields) in sections.usual_lengths
                and fields[0].upper() not in _UNUSUAL
                and ("$" not in line or not _DOLLAR_WORD.search(line))
            ):
                take(fields, at)
            else:
                self.take_line(sections, line, fields, at)
                take = sections.take

    def take_line(self, sections: Sections, line: str, fields: list[str], at: int) -> None:
        if fields[0] == "*" and not sections.knows(*fields[1:2]):
            return _take_comment(sections, line.lstrip(), at)
        if sections.name == "ENDATA":
            return self.take_after_end(sections, line, fields, at)
        if self.is_fixed and line[_END_OF_DATA - 1 : _END_OF_DATA] == " ":
            line = line[:_END_OF_DATA]  # punched cards were numbered from column 73
        if "$" in line:
            cut = _fixed_comment if self.is_fixed and line[0].isspace() else _free_comment
            line = line[: cut(sections, line, fields)]
        if not (fields := line.split(None, MOST_FIELDS)):
            return None
        if _is_header(sections, line, fields):
            return sections.begin(_keyword(fields[0]), line.strip()[len(fields[0]) :].strip(), at)
        if not sections.has_data:
            return sections.take([line.strip()], at)
        if len(fields) == 1:
            word = fields[0]
            raise LineError(f"{shown(word)} is no section and no entry{near_match(word, HEADERS)}")
        if self.is_fixed:
            fields = _fixed_fields(line, sections.has_codes)
        elif sections.name == "COLUMNS" and not len(fields) & 1 and _has_blank_name(line):
            fields.insert(0, "")
        return sections.take(fields, at)

    def take_after_end(self, sections: Sections, line: str, fields: list[str], at: int) -> None:
        """An old form of quadratic program has its matrix after ENDATA, under a second NAME."""
        word = "" if line[0].isspace() else _keyword(fields[0])
        if word == "NAME":
            self.has_name_after_end = True
        elif word in QUADRATIC and self.has_name_after_end:
            sections.begin(word, " ".join(fields[1:]), at)
        elif word in HEADERS and word != "ENDATA":
            sections.warn_once("end", at, f"{word} comes after ENDATA, so it is not read")
            self.has_name_after_end = False


def _take_comment(sections: Sections, line: str, at: int) -> None:
    if found := _SENSE_COMMENT.match(line):
        sections.commented_sense = sections.commented_sense or (found[1].upper() == "MAX", at)
    elif not sections.name and _GLPK_COMMENT.match(line):
        sections.is_from_glpk = True


def _keyword(word: str) -> str:
    keyword = word[:20].upper()
    return _SPELLINGS.get(keyword, keyword)


def _is_header(sections: Sections, line: str, fields: list[str]) -> bool:
    """Rows, columns and sets may be named as sections are, and free form needs no indent."""
    if (word := _keyword(fields[0])) not in HEADERS:
        return False
    is_indented = line[0].isspace()
    if sections.name == "OBJNAME" and sections.objective is None and is_indented:
        return False
    if len(fields) == 1 or not sections.has_data:
        return True
    if word in NAMED_HEADERS and len(fields) == 2 and not is_number(fields[1]):
        return True
    is_entry = sections.knows(fields[1]) or is_number(fields[1]) or "MARKER" in fields[1]
    return not is_indented and not is_entry and (len(fields) == 2 or not is_number(fields[-1]))


def _has_blank_name(line: str) -> bool:
    return line[:12].expandtabs()[:12].isspace()


def _free_comment(sections: Sections, line: str, fields: list[str]) -> int:
    """Where the comment begins: at a word that starts with "$" and is not a name."""
    for found in _DOLLAR_WORD.finditer(line):
        before = line[: found.start()].split(None, MOST_FIELDS)
        if len(before) > MOST_FIELDS:
            break
        if not before:
            is_name = sections.has_data and (
                sections.knows(*fields[1:2]) or (found[0] != "$" and not _has_blank_name(line))
            )
        else:
            is_name = len(before) == 1 and sections.has_codes
        is_objective = "OBJNAME" in (before or [sections.name])[-1:]
        if not (is_name or is_objective or sections.knows(found[0])):
            return found.start()
    return len(line)


def _fixed_comment(sections: Sections, line: str, fields: list[str]) -> int:
    for start in (_INDENT_OF_FIELD_3, _INDENT_OF_FIELD_5):
        field = line[start : start + 8].strip()
        if field.startswith("$") and not sections.knows(field):
            return start
    start = line.find("$", _END_OF_FIELD_6)
    return len(line) if start < 0 else start


def _fixed_fields(line: str, has_code: bool) -> list[str]:
    """A blank name in field 2 is kept."""
    line = line.replace("\xa0", " ").expandtabs() if len(line) < 1000 else line
    code, name, other = line[1:3].strip(), line[4:12].strip(), line[14:22].strip()
    if (line[0] + line[3:4] + line[12:14] + line[22:23]).strip() or bool(code) != has_code:
        raise LineError("the fields must begin in columns 2, 5, 15, 25, 40 and 50, as before")
    if (line[37:39] + line[47:48]).strip():  # a long number has pushed the later fields along
        rest = line[22:].split(None, MOST_FIELDS)
    else:
        rest = [line[22:37].strip(), line[39:47].strip(), line[47:].strip()]
    return [*([code] if has_code else []), name, *filter(None, (other, *rest))]
