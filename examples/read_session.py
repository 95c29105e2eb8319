"""Read a session, and try another threshold on its stored results: python read_session.py SESSION"""

import sys

import monitor

if len(sys.argv) != 2:
    sys.exit(__doc__)

with monitor.Session(sys.argv[1]) as session:
    print(f"{session.duration_s:.0f} s of {', '.join(session.segment.names)}")

    first_seconds = session.excerpt(0, 5)
    print("samples:", first_seconds.samples.shape)

    times_s, d2 = session.series("dimension", "d2")
    print(f"d2 at {times_s[-1]:.0f} s:", d2[-1].round(1))

    for alert in session.alerts:
        print(f"{alert.raised_s:.0f} s, {alert.kind}: {alert.reason}")

    looser = session.settings.changed({"nonstationarity_rule": {"false_alerts_per_hour": 2}})
    print(len(monitor.rerun(session.records(), looser)), "alerts at a tolerated 2 an hour")
