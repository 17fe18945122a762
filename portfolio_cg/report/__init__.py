"""Results as tables, JSON, CSV, plots and HTML pages."""
