"""How a finished run is printed."""

from typing import TYPE_CHECKING

from monitor.cli.console import errors, output

if TYPE_CHECKING:
    from monitor.records import Alert
    from monitor.summary import Summary


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def alert_line(alert: "Alert") -> str:
    return f"{clock_text(alert.raised_s)}  {alert.kind:<15}  {alert.reason}"


def print_summary(summary: "Summary", *, as_json: bool, printed: tuple[str, ...] = ()) -> None:
    if as_json:
        print(summary.to_json(), flush=True)
        return
    from streaming.channels import counted

    simulated = " (SIMULATED)" if summary.simulated and "simulated" not in summary.source else ""
    output.print(
        f"{summary.source}{simulated}: {counted(len(summary.channels), 'channel')} at "
        f"{summary.rate_hz:g} Hz, {clock_text(summary.duration_s)}, {counted(summary.markers, 'marker')}, "
        f"{counted(len(summary.gaps), 'gap')}, {counted(len(summary.alerts), 'alert')}"
    )
    for alert in summary.alerts:
        output.print(f"  {alert_line(alert)}")
    for warning in summary.warnings[len(printed) :]:
        errors.print(f"  warning: {warning}")
