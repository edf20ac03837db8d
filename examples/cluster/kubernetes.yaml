# Not run here: the tests have no Kubernetes. Bring PostgreSQL, Redis, an ingress and the image, then:
#   kubectl create configmap trunkline --from-file trunkline.yaml
#   kubectl create secret generic trunkline --from-literal TRUNKLINE_MASTER_KEY=... \
#     --from-literal DATABASE_URL=... --from-literal REDIS_URL=... --from-literal PUBLIC_URL=...
apiVersion: apps/v1
kind: Deployment
metadata: { name: trunkline-gateway }
spec:
  replicas: 3
  strategy: { rollingUpdate: { maxUnavailable: 0 } }
  selector: { matchLabels: { app: trunkline-gateway } }
  template:
    metadata: { labels: { app: trunkline-gateway } }
    spec:
      # The pause process then reaps what servers leave behind.
      shareProcessNamespace: true
      terminationGracePeriodSeconds: 45
      containers:
        - name: gateway
          image: trunkline
          args: [serve, --host, 0.0.0.0, --role, gateway, --config, /config/trunkline.yaml]
          envFrom: [{ secretRef: { name: trunkline } }]
          volumeMounts: [{ name: config, mountPath: /config }]
          # Not /ready, by which one broken server would take every node out of service.
          readinessProbe: { httpGet: { path: /health, port: 8420 } }
          # The Service needs a moment to stop sending here.
          lifecycle: { preStop: { exec: { command: [sleep, '5'] } } }
          resources: { requests: { cpu: 250m, memory: 256Mi } }
      volumes: [{ name: config, configMap: { name: trunkline } }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: trunkline-registry }
spec:
  serviceName: trunkline-registry
  selector: { matchLabels: { app: trunkline-registry } }
  template:
    metadata: { labels: { app: trunkline-registry } }
    spec:
      securityContext: { fsGroup: 1000 }
      containers:
        - name: registry
          image: trunkline
          # The console edits this file, so it is copied once onto the volume.
          command: [sh, -c, 'cp -n /config/trunkline.yaml /data/; exec trunkline serve --host 0.0.0.0 --role registry']
          envFrom: [{ secretRef: { name: trunkline } }]
          volumeMounts: [{ name: config, mountPath: /config }, { name: data, mountPath: /data }]
          readinessProbe: { httpGet: { path: /health, port: 8420 } }
      volumes: [{ name: config, configMap: { name: trunkline } }]
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 1Gi } } }
---
apiVersion: v1
kind: Service
metadata: { name: trunkline-gateway }
spec: { selector: { app: trunkline-gateway }, ports: [{ port: 8420 }] }
---
apiVersion: v1
kind: Service
metadata: { name: trunkline-registry }
spec: { selector: { app: trunkline-registry }, ports: [{ port: 8420 }] }
