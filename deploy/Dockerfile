# The context is a folder that holds the static binary. `deploy/image` builds both.
FROM scratch
COPY tieline /tieline
USER 65532:65532
WORKDIR /party
ENTRYPOINT ["/tieline"]
CMD ["--help"]
