"""Every built-in rule."""

from monitor.alerts import cluster, forecast, nonstationarity, precursor, seizure, signal
from monitor.alerts.rule import AnyRule

RULES: tuple[type[AnyRule], ...] = (
    signal.SignalRule,
    seizure.SeizureRule,
    nonstationarity.NonstationarityRule,
    cluster.ClusterRule,
    forecast.ForecastRule,
    precursor.PrecursorRule,
)
