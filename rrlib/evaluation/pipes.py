"""Go on with the work when nobody is reading what it prints."""

import errno
import os
from typing import Any, TextIO


class Forgiving:
    """A text stream that drops its text once its reader, such as ``head``, has gone."""

    def __init__(self, stream: TextIO | None) -> None:
        if stream is None:  # it was closed from the start, and worker processes need one too
            os.set_inheritable(number := os.open(os.devnull, os.O_WRONLY), True)
            stream = os.fdopen(number, "w", errors="replace")
        self.stream, self.is_read = stream, True

    def write(self, text: str) -> int:
        """Write, if anybody still reads."""
        self._try(self.stream.write, text)
        return len(text)

    def flush(self) -> None:
        """Flush, if anybody still reads."""
        self._try(self.stream.flush)

    def _try(self, action: Any, *text: str) -> None:
        try:
            if self.is_read:
                action(*text)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's
                raise
            self.is_read = False
            # Python flushes the stream as it exits, and would fail there.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
