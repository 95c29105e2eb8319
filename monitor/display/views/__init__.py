"""The analysis views. The lab layout has a tab for each of `VIEWS`."""

from monitor.display.view import View
from monitor.display.views.clusters import ClustersView

VIEWS: tuple[type[View], ...] = (ClustersView,)
