# The console, beside navstream.yaml, whose configuration and Secret it shares.
# Create its password's Secret as docs/deployment.md shows.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: navstream-index
spec:
  # The index is a cache. Losing it costs only the time to build it again.
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: navstream-console
spec:
  replicas: 1
  # The new pod needs the old one's volume.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: navstream-console}
  template:
    metadata:
      labels: {app.kubernetes.io/name: navstream-console}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: console
          image: navstream:dev
          args: [console, --config, /etc/navstream/config.yaml, --listen, ":8484", --password-file, /run/console/password]
          env:
            - {name: NAVSTREAM_INDEX_DIR, value: /var/cache/navstream}
            # A large workbook and a long sort need room on a disk.
            - {name: TMPDIR, value: /var/cache/navstream}
          ports:
            - {name: http, containerPort: 8484}
          readinessProbe:
            tcpSocket: {port: http}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/navstream, readOnly: true}
            - {name: secrets, mountPath: /run/navstream, readOnly: true}
            - {name: password, mountPath: /run/console, readOnly: true}
            - {name: index, mountPath: /var/cache/navstream}
      volumes:
        - name: config
          configMap: {name: navstream}
        - name: secrets
          secret: {secretName: navstream, defaultMode: 0440}
        - name: password
          secret: {secretName: navstream-console, defaultMode: 0440}
        - name: index
          persistentVolumeClaim: {claimName: navstream-index}
