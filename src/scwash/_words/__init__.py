"""Say in plain words what a stored result holds: `_summary.py` chooses and orders the `_sentences.py`."""
