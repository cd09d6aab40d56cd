"""One module for each method: how it is measured, summed up, printed and charted. `shared/` has what several use."""
