-- psql runs this once, when PostgreSQL's volume is new.
\getenv registry_password REGISTRY_PASSWORD
\getenv airflow_password AIRFLOW_DATABASE_PASSWORD

CREATE ROLE tvws LOGIN PASSWORD :'registry_password';
CREATE DATABASE tvws OWNER tvws;
CREATE ROLE airflow LOGIN PASSWORD :'airflow_password';
CREATE DATABASE airflow OWNER airflow;
REVOKE CONNECT ON DATABASE tvws, airflow FROM PUBLIC;
