"""An output that is a helper process."""

from collections.abc import Callable
from typing import Any

from livedetect.ipc.helper import Helper
from livedetect.outputs.protocol import Output


class ProcessOutput(Helper, Output):
    def __init__(
        self,
        name: str,
        module: str,
        accepts: tuple[type, ...],
        greeting: Callable[[], list[Any]],
        answer: Callable[[Any], None],
    ) -> None:
        super().__init__(name, module, greeting, answer)
        self.accepts = accepts
