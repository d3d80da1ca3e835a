"""Turns finished results into HTML, text, charts and CSV.

mail/, console/ and analyses/ each serve one kind of output. They share the sentences in wording/
and the tools in rendering/. The Jinja templates are in templates/.
"""
