"""The errors a user can cause. Each names its cause and a remedy."""


class EpirhythmError(Exception):
    """Something the user can put right. The command prints it and exits with status 2."""

    def __init__(
        self, cause: str, remedy: str = "", file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, file, line)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line is not None:
            place.append(f"line {self.line}")
        text = f"{self.cause} {self.remedy}".strip()
        return f"{', '.join(place)}: {text}" if place else text


class InputError(EpirhythmError, ValueError):
    """A file, a table or an option cannot be used as given."""


class UnsuitableDataError(EpirhythmError, ValueError):
    """The data is sound but cannot answer this question. `report` leaves the analysis out."""


def unwritable(what: str, path: object, error: OSError) -> InputError:
    return InputError(
        f"{what} cannot be written ({error.strerror or error}).",
        "Free some space, or name another place.",
        str(path),
    )
