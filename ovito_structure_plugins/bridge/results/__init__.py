"""From the measurements of many frames to a result: its estimates, tables, text and chart."""
