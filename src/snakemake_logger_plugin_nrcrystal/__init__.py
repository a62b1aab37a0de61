"""`snakemake --logger nrcrystal`, which `nrcrystal run` uses. Snakemake finds it by this name."""

from logging import LogRecord

from snakemake_interface_logger_plugins.base import LogHandlerBase


class LogHandler(LogHandlerBase):  # type: ignore[misc]
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        from nrcrystal.workflow.terminal import terminal  # every Snakemake imports this module

        terminal.brief, self._terminal = True, terminal

    def emit(self, record: LogRecord) -> None:
        self._terminal.hear(record)
