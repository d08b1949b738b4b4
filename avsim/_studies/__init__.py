"""Studies made of runs and solutions, with a folder for each."""
