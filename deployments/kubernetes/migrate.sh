#!/bin/sh
# Runs migrate.yaml, prints its log, and exits with 0 if it succeeded. `kubectl wait` would sit out a job that failed.
set -eu
job=$(kubectl create -f "$(dirname "$0")/migrate.yaml" -o name)
deadline=$(($(date +%s) + ${TIMEOUT_SECONDS:-1800}))

while [ "$(date +%s)" -lt "$deadline" ]; do
	case $(kubectl get "$job" -o 'jsonpath={.status.conditions[?(@.status=="True")].type}') in
	*Complete*)
		kubectl logs "$job" || true
		exit 0
		;;
	*Failed*)
		kubectl logs "$job" || true
		echo "$job failed" >&2
		exit 1
		;;
	esac
	sleep 1
done
echo "$job has not finished: see kubectl describe $job" >&2
exit 1
