"""The terminal. Results go to standard output; progress, warnings and errors go to standard error."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

# Without markup, a label such as "[red]" prints as typed.
output = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def progress() -> Progress:
    """A bar that vanishes when done, and stays out of pipes and logs."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=errors if errors.is_terminal else Console(quiet=True),  # Before rich 14.3, it ends a line.
        transient=True,
        redirect_stdout=False,
        disable=not errors.is_terminal,
    )
