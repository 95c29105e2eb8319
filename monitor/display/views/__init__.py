"""The analysis views. The lab layout has a tab for each of `VIEWS`."""

from monitor.display.view import View

VIEWS: tuple[type[View], ...] = ()
