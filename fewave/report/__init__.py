"""Self-contained HTML reports: the page, the drawing of a section, and one module for each command."""
