"""Tables, plots, the HTML page and annotated video."""
