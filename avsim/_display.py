"""How results show themselves in a notebook."""


class Displayed:
    """A result that a notebook shows as the opening of its report."""

    def _repr_html_(self) -> str:
        from avsim_viz._notebook import result_html

        return result_html(self)
