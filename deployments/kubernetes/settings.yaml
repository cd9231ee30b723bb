# The secrets are made apart from this file:
#
#   kubectl create secret generic allot --from-literal=ALLOT_SECRET="$(openssl rand -hex 32)" \
#     --from-literal=DATABASE_URL=postgres://… --from-literal=REDIS_URL=redis://… --from-literal=ALLOT_SMTP_URL=smtp://…
apiVersion: v1
kind: ConfigMap
metadata:
  name: allot
data:
  ALLOT_PUBLIC_URL: https://app.example.com
  ALLOT_METRICS_ADDR: ":9090"
  # Narrow this to the addresses of your ingress.
  ALLOT_TRUSTED_PROXIES: 10.0.0.0/8
