# An example: set the image, the brokers and the taxpayer, and create the
# Secret as docs/deployment.md shows.
apiVersion: v1
kind: ConfigMap
metadata:
  name: navstream
data:
  config.yaml: |
    kafka:
      brokers: [kafka:9093]
      tls: {enabled: true, ca_file: /run/navstream/kafka-ca.pem}
      sasl:
        mechanism: scram-sha-512
        username: navstream
        password: {file: /run/navstream/kafka-password}
    nav:
      url: test
    taxpayers:
      - tax_number: 12345676-2-41
        login: technicaluser01
        password: {file: /run/navstream/nav-password}
        signing_key: {file: /run/navstream/nav-signing-key}
        exchange_key: {file: /run/navstream/nav-exchange-key}
    http:
      listen: ":9464"
    log:
      format: json
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: navstream
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: navstream}
  template:
    metadata:
      labels: {app.kubernetes.io/name: navstream}
    spec:
      # A stop waits up to 20 s for calls to NAV that are in flight. Killing it
      # sooner loses nothing, but leaves their outcome to be searched for.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: navstream}
      containers:
        - name: connector
          image: navstream:dev
          args: [run, --config, /etc/navstream/config.yaml]
          env:
            - {name: GOMEMLIMIT, value: 400MiB}
          ports:
            - {name: http, containerPort: 9464}
          # Liveness does not depend on Kafka or NAV: a restart mends neither.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # Whole folders, without subPath: only so does a rotated Secret reach the pod.
          volumeMounts:
            - {name: config, mountPath: /etc/navstream, readOnly: true}
            - {name: secrets, mountPath: /run/navstream, readOnly: true}
      volumes:
        - name: config
          configMap: {name: navstream}
        - name: secrets
          secret: {secretName: navstream, defaultMode: 0440}
