"""The words for each kind of notice, by subject. `notice_wording.py` fills them in."""
