"""From other people's files to recordings: sensors' exports and gait-lab files."""
