#!/bin/sh
# Starts a task with Temporal's own CLI, which reads TEMPORAL_ADDRESS, and prints the completed record.
temporal workflow execute --type runTask --task-queue longhaul --input '{"agent":"shell","instructions":"echo hi"}'
