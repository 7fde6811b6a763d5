"""Results as plain data: what is stored, shown, plotted and exported."""
