"""What the DAGs' tasks do. It is the only package that needs Airflow."""
