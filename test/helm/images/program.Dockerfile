# Stands in for the images of Temporal and SeaweedFS, of which the chart uses one static program on the PATH.
FROM scratch
COPY . /usr/local/bin/
ENV PATH=/usr/local/bin
