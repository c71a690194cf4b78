"""The CSV files that WaveDB, another white space database, publishes."""
