"""Guards the values that are put into a request's path."""


def check_segment(name: str, value: object) -> None:
    """A URL cannot hold these values as a segment, so the request would reach another route."""
    if value in (None, "", ".", ".."):
        raise ValueError(f'`{name}` cannot be None, empty, "." or ".."')
