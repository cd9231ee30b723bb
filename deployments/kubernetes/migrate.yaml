# Run ./migrate.sh with each new image, before you apply server.yaml.
apiVersion: batch/v1
kind: Job
metadata:
  generateName: allot-migrate-
spec:
  # A rerun touches only the tenants that are still behind.
  backoffLimit: 2
  ttlSecondsAfterFinished: 86400
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      containers:
        - name: migrate
          image: allot:VERSION
          args: [migrate, --canary, "10"]
          envFrom:
            - configMapRef: { name: allot }
            - secretRef: { name: allot }
          resources:
            requests: { cpu: 250m, memory: 128Mi }
            limits: { memory: 256Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
