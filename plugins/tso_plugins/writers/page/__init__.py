"""The report: the data that its page gets, and the page's own markup, style and scripts."""
