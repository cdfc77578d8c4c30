"""A figure that a notebook shows once. Importing this imports matplotlib."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure


class ShownOnce(Figure):
    """Jupyter shows a cell's value, and then every figure still open. So this one closes when it is shown."""

    def _repr_mimebundle_(self, **_: object) -> None:
        if "inline" in plt.get_backend():
            plt.close(self)
