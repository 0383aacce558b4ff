from hillcore import viz


def test_a_notebook_gets_a_typeset_table_and_the_plain_one(monkeypatch):
    shown = []
    monkeypatch.setattr("hillcore.viz.text.is_in_notebook", lambda: True)
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: shown.append(bundle))
    rows = [("|q|/4", -1.5e-7, "≤ 1e-09"), ("half-zone", 2.0, "inf")]
    viz.table(["b", "cost_1", "error"], iter(rows), "s .1e")
    assert shown[0]["text/markdown"].splitlines() == [
        r"| b | cost\_1 | error |",
        "| :-- | --: | --: |",
        r"| \|q\|/4 | −1.5×10⁻⁷ | ≤ 10⁻⁹ |",
        "| half-zone | 2.0 | ∞ |",
    ]
    assert "-1.5e-07" in shown[0]["text/plain"]


class Well:
    def depth(self, x):
        """A docstring

        of several lines.
        """
        # A comment stays.
        return -x

    def width(self):
        return "A string that is no docstring stays."


def test_a_source_is_shown_dedented_and_without_its_docstring():
    assert viz.show_source(Well.depth).data == (
        "```python\ndef depth(self, x):\n    # A comment stays.\n    return -x\n```"
    )
    assert viz.show_source(Well.width).data == (
        '```python\ndef width(self):\n    return "A string that is no docstring stays."\n```'
    )
