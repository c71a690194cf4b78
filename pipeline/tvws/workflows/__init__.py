"""Series of jobs, such as a whole run, that tell the operator how each went.

The commands and Airflow's tasks share them.
"""
