# One image for the Prefect server, its worker and Dask, since they must agree in their versions.
FROM python:3.11-slim-bookworm

WORKDIR /opt/arcstack
RUN pip install --no-cache-dir "uv>=0.9"
COPY pyproject.toml README.md LICENSE ./
COPY core core
COPY tasks tasks
COPY flows flows
COPY cli cli
# uv installs the versions that pyproject.toml names as tested.
RUN UV_PROJECT_ENVIRONMENT=/opt/venv uv sync --no-cache --no-dev --no-editable --extra s3
COPY deployments deployments

# The user is whoever owns the campaign's folder, and has no home in here.
ENV PATH=/opt/venv/bin:$PATH HOME=/tmp USER=arcstack NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1
USER 1000:1000
CMD ["arcstack", "--help"]
