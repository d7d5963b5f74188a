# Build from the repository's root: docker build -f docker/Dockerfile -t ecgpress .

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY compression compression
COPY ecgsite ecgsite
COPY jobs jobs
COPY templates templates
RUN python -m venv /opt/ecgpress \
    && /opt/ecgpress/bin/pip install --no-cache-dir --constraint constraints.txt '.[demo,postgres,s3]'

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home ecgpress \
    && install --directory --owner ecgpress --mode 700 /data /files /kernels
COPY --from=build /opt/ecgpress /opt/ecgpress
ENV PATH=/opt/ecgpress/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    ECGPRESS_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/kernels
USER ecgpress
WORKDIR /home/ecgpress
# On another kind of processor they compile again, when a container starts.
RUN python -m ecgsite.serving.kernels
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=5m CMD ["ecgpress", "health", "web"]
CMD ["ecgpress", "serve", "--host", "0.0.0.0"]
