# One image for Airflow, Dask and the lookup, since a build's client and its workers must be the same release.
FROM python:3.11-slim-bookworm AS build
COPY pyproject.toml constraints.txt README.md /source/
COPY pipeline /source/pipeline
RUN python -m venv /opt/tvws \
 && /opt/tvws/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[airflow]"

FROM python:3.11-slim-bookworm
# rasterio's wheel needs libexpat, and socat relays the store's S3 port.
# Debian keeps only the latest version of a package, so they are not pinned.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install --yes --no-install-recommends libexpat1 socat \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --create-home tvws \
 && install --directory --owner tvws --group tvws /var/lib/tvws /var/lib/airflow
COPY --from=build /opt/tvws /opt/tvws
COPY dags /opt/dags
ENV PATH=/opt/tvws/bin:$PATH \
    TVWS_HOME=/var/lib/tvws \
    AIRFLOW_HOME=/var/lib/airflow \
    AIRFLOW__CORE__DAGS_FOLDER=/opt/dags \
    NUMBA_CACHE_DIR=/home/tvws/.cache/numba
USER 10001
WORKDIR /home/tvws
CMD ["tvws", "--help"]
