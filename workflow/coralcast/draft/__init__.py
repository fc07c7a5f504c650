"""From a survey file to a first study file, with its doubts marked."""
