"""The analysis views. The lab layout has a tab for each of `VIEWS`."""

from monitor.display.view import View
from monitor.display.views.clusters import ClustersView
from monitor.display.views.complexity import ComplexityView
from monitor.display.views.scaling import ScalingView
from monitor.display.views.trials import TrialsView

VIEWS: tuple[type[View], ...] = (ClustersView, ComplexityView, ScalingView, TrialsView)
