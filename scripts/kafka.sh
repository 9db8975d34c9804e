#!/usr/bin/env bash
# Runs Apache Kafka on loopback, for tests. Needs Java 17 and Maven; --secure also needs OpenSSL.
set -euo pipefail

usage() {
  cat >&2 <<'EOF'
Usage:
  kafka.sh start DIR [OPTIONS]        start a cluster in DIR and print its broker list
  kafka.sh stop DIR                   stop every broker; DIR keeps the data and the logs
  kafka.sh kill DIR N                 kill broker N (from 1) without warning
  kafka.sh restart DIR N              start broker N again, killing it first if it runs
  kafka.sh run [OPTIONS] -- COMMAND   run COMMAND beside a temporary cluster
  kafka.sh mirror FILE                run MirrorMaker 2 with those properties, until it is killed
  kafka.sh fetch                      download Kafka and print the directory of its jars

Options:
  --brokers N   number of brokers (default 1); of three, any one may be killed
  --port BASE   port of broker 1; the cluster takes up to 6 ports a broker (default: free ones)
  --secure      add TLS, mutual TLS and SASL listeners, and enforce ACLs
  --login       add a SASL listener without TLS

"run" exports these variables, and "start" writes them to DIR/env:
  KAFKA_BROKERS, KAFKA_DIR
and with --secure:
  KAFKA_TLS_BROKERS, KAFKA_CA_FILE
  KAFKA_MTLS_BROKERS, KAFKA_CERT_FILE, KAFKA_KEY_FILE
  KAFKA_SASL_BROKERS, KAFKA_SASL_USER, KAFKA_SASL_PASSWORD   (PLAIN, SCRAM and OAUTHBEARER, over TLS)
and with --login:
  KAFKA_LOGIN_BROKERS, KAFKA_SASL_USER, KAFKA_SASL_PASSWORD   (PLAIN)
That user, that certificate and anonymous clients may do anything; others need ACLs.
SASL sessions last 5 seconds. OAUTHBEARER takes unsigned tokens, whose subject is the user.

KAFKA_VERSION picks the release (default 4.4.0). MirrorMaker is always that of 4.3.0.
KAFKA_PROPERTIES adds broker settings, as name=value with spaces between.
KAFKA_JAVA_OPTS replaces the JVM's options, which favour a quick start and a small heap.
EOF
  exit 2
}

die() {
  echo "kafka.sh: $*" >&2
  exit 1
}

pom=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)/kafka/pom.xml
cache=${XDG_CACHE_HOME:-$HOME/.cache}/navstream
version=${KAFKA_VERSION:-4.4.0}
[[ $version =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]] || die "KAFKA_VERSION takes a full version, such as 3.9.2, not $version"
artifact=kafka_2.13
[[ ${1-} != mirror ]] || artifact=connect-mirror version=4.3.0
jars=$cache/$artifact-$version-$(cksum <"$pom" | cut -d' ' -f1)
read -r -a java_opts <<<"${KAFKA_JAVA_OPTS:--Xms128m -Xmx768m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData}"
listeners=(PLAINTEXT CONTROLLER TLS MTLS SASL LOGIN)
brokers=1 base='' secure='' login='' dir='' password='' command=()

need() { command -v "$1" >/dev/null || die "$1 is not installed"; }

fetch() {
  [[ -d $jars ]] && return
  need mvn
  echo "kafka.sh: fetching Apache Kafka $version into $cache" >&2
  mkdir -p "$cache"
  local partial
  partial=$(mktemp -d "$cache/partial.XXXXXX")
  if ! mvn -B -q -f "$pom" dependency:copy-dependencies -DincludeScope=runtime -Dkafka.artifact="$artifact" -Dkafka.version="$version" \
    -DoutputDirectory="$partial/${jars##*/}" >&2; then
    rm -rf "$partial"
    die "Maven could not fetch Kafka $version"
  fi
  # The move fails if a concurrent run got there first, which is as good.
  mv "$partial/${jars##*/}" "$cache/" 2>/dev/null || [[ -d $jars ]]
  rm -rf "$partial"
}

parse_options() {
  while (($#)); do
    case $1 in
    --brokers) [[ ${2-} =~ ^[1-9]$ ]] || die "--brokers takes a number from 1 to 9"; brokers=$2; shift ;;
    --port) [[ ${2-} =~ ^[1-9][0-9]{3,4}$ ]] || die "--port takes a port number"; base=$2; shift ;;
    --secure) secure=yes ;;
    --login) login=yes ;;
    --) shift; command=("$@"); return ;;
    *) usage ;;
    esac
    shift
  done
}

# port LISTENER N
port() {
  local i
  for i in "${!listeners[@]}"; do
    if [[ ${listeners[i]} == "$1" ]]; then echo $((base + i * brokers + $2 - 1)); fi
  done
}

# addresses LISTENER
addresses() {
  local n list=''
  for ((n = 1; n <= brokers; n++)); do list+=,127.0.0.1:$(port "$1" "$n"); done
  echo "${list#,}"
}

# Picks a block below the ephemeral range. Without /proc, chance alone keeps it free.
pick_ports() {
  local p pattern
  while :; do
    base=$((20000 + RANDOM % 240 * 50)) pattern=''
    for ((p = base; p < base + ${#listeners[@]} * brokers; p++)); do pattern+=$(printf '|:%04X ' "$p"); done
    grep -Eqs "${pattern#|}" /proc/net/tcp /proc/net/tcp6 || return 0
  done
}

make_certificates() {
  need openssl
  local name new_key=(-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes)
  openssl req -x509 "${new_key[@]}" -days 30 -subj /CN=test-ca -keyout "$dir/ca.key" -out "$dir/ca.pem"
  for name in broker admin; do
    openssl req "${new_key[@]}" -subj "/CN=$name" -keyout "$dir/$name.key" |
      openssl x509 -req -days 30 -CA "$dir/ca.pem" -CAkey "$dir/ca.key" -set_serial "$RANDOM" -out "$dir/$name.pem" \
        -extfile <(echo 'subjectAltName=IP:127.0.0.1,DNS:localhost')
  done
  cat "$dir/broker.key" "$dir/broker.pem" >"$dir/keystore.pem"
}

# properties N
properties() {
  local n=$1 i name voters='' bound='' replicas=$((brokers < 3 ? brokers : 3))
  local in_sync=$((replicas / 2 + 1))
  for ((i = 1; i <= brokers; i++)); do voters+=,$i@127.0.0.1:$(port CONTROLLER "$i"); done
  for name in PLAINTEXT CONTROLLER ${secure:+TLS MTLS SASL} ${login:+LOGIN}; do bound+=,$name://127.0.0.1:$(port "$name" "$n"); done
  cat <<EOF
process.roles=broker,controller
node.id=$n
log.dirs=$dir/$n/data
controller.quorum.voters=${voters#,}
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAINTEXT
listeners=${bound#,}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,TLS:SSL,MTLS:SSL,SASL:SASL_SSL,LOGIN:SASL_PLAINTEXT
auto.create.topics.enable=false
default.replication.factor=$replicas
min.insync.replicas=$in_sync
offsets.topic.num.partitions=3
offsets.topic.replication.factor=$replicas
transaction.state.log.num.partitions=3
transaction.state.log.replication.factor=$replicas
transaction.state.log.min.isr=$in_sync
transaction.abort.timed.out.transaction.cleanup.interval.ms=1000
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=500
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=6000
log.cleaner.backoff.ms=500
log.cleaner.dedupe.buffer.size=33554432
log.index.size.max.bytes=1048576
num.network.threads=2
num.io.threads=4
connections.max.reauth.ms=5000
EOF
  tr ' ' '\n' <<<"${KAFKA_PROPERTIES-}"
  [[ -z $login ]] || cat <<EOF
listener.name.login.sasl.enabled.mechanisms=PLAIN
listener.name.login.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_admin="$password";
EOF
  [[ $secure ]] || return 0
  cat <<EOF
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS;User:admin;User:CN=admin
ssl.keystore.type=PEM
ssl.keystore.location=$dir/keystore.pem
ssl.truststore.type=PEM
ssl.truststore.location=$dir/ca.pem
listener.name.mtls.ssl.client.auth=required
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
listener.name.sasl.oauthbearer.sasl.jaas.config=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="admin";
listener.name.sasl.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_admin="$password";
listener.name.sasl.scram-sha-256.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
listener.name.sasl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
EOF
}

environment() {
  printf 'export %s=%q\n' KAFKA_DIR "$dir" KAFKA_BROKERS "$(addresses PLAINTEXT)"
  [[ -z $secure$login ]] || printf 'export %s=%q\n' KAFKA_SASL_USER admin KAFKA_SASL_PASSWORD "$password"
  [[ -z $login ]] || printf 'export %s=%q\n' KAFKA_LOGIN_BROKERS "$(addresses LOGIN)"
  [[ $secure ]] || return 0
  printf 'export %s=%q\n' \
    KAFKA_TLS_BROKERS "$(addresses TLS)" KAFKA_CA_FILE "$dir/ca.pem" \
    KAFKA_MTLS_BROKERS "$(addresses MTLS)" KAFKA_CERT_FILE "$dir/admin.pem" KAFKA_KEY_FILE "$dir/admin.key" \
    KAFKA_SASL_BROKERS "$(addresses SASL)"
}

random_id() { od -An -N11 -tx1 /dev/urandom | tr -d ' \n'; }

create() {
  local n id users=() formatting=()
  [[ $base ]] || pick_ports
  id=$(random_id) password=$(random_id)
  if [[ $secure ]]; then
    (umask 077 && make_certificates) 2>"$dir/openssl.log"
    for n in 256 512; do users+=(--add-scram "SCRAM-SHA-$n=[name=admin,password=$password]"); done
  fi
  for ((n = 1; n <= brokers; n++)); do
    mkdir -p "$dir/$n"
    properties "$n" >"$dir/$n/server.properties"
    java "${java_opts[@]}" -cp "$jars/*" kafka.tools.StorageTool format -t "$id" -c "$dir/$n/server.properties" \
      ${users[@]+"${users[@]}"} >"$dir/$n/format.log" 2>&1 &
    formatting[n]=$!
  done
  for n in "${!formatting[@]}"; do
    wait "${formatting[n]}" || die "formatting broker $n failed: $(tail -n 20 "$dir/$n/format.log")"
  done
  environment >"$dir/env"
}

nodes() {
  local file
  for file in "$dir"/[1-9]/server.properties; do
    if [[ -f $file ]]; then basename "${file%/*}"; fi
  done
}

# A recorded id counts only while it still names this broker, as ids are reused.
running() {
  [[ -f $dir/$1/pid ]] || return 1
  [[ $(ps -ww -o args= -p "$(<"$dir/$1/pid")") == *"$dir/$1/server.properties"* ]]
}

launch() {
  if [[ -f $dir/$1/server.log ]]; then cat "$dir/$1/server.log" >>"$dir/$1/earlier.log"; fi
  : >"$dir/$1/server.log"
  nohup java "${java_opts[@]}" -cp "$jars/*" \
    -Dorg.slf4j.simpleLogger.defaultLogLevel=warn -Dorg.slf4j.simpleLogger.showDateTime=true \
    -Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS -Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info \
    kafka.Kafka "$dir/$1/server.properties" </dev/null >>"$dir/$1/server.log" 2>&1 &
  echo $! >"$dir/$1/pid"
  disown
}

await_start() {
  local deadline=$((SECONDS + 240))
  until grep -q 'Kafka Server started' "$dir/$1/server.log"; do
    sleep 0.2
    if ((SECONDS > deadline)) || ! kill -0 "$(<"$dir/$1/pid")" 2>/dev/null || grep -q 'Exiting Kafka' "$dir/$1/server.log"; then
      die "broker $1 did not start: $(tail -n 30 "$dir/$1/server.log")"
    fi
  done
}

# SIGKILL is quick, and Kafka recovers its logs from it.
kill_broker() {
  if running "$1"; then kill -KILL "$(<"$dir/$1/pid")"; fi
  while running "$1"; do sleep 0.05; done
  rm -f "$dir/$1/pid"
}

stop() {
  local n
  for n in $(nodes); do kill_broker "$n"; done
}

# A directory that already holds a cluster keeps its data, ports and options.
start() {
  local n
  need java
  need ps
  fetch
  [[ -f $dir/env ]] || create
  for n in $(nodes); do running "$n" || launch "$n"; done
  for n in $(nodes); do await_start "$n"; done
  # shellcheck source=/dev/null
  source "$dir/env"
}

open_cluster() {
  [[ -d $1 ]] || die "$1 is not a directory"
  dir=$(cd "$1" && pwd -P)
}

action=${1-}
(($#)) && shift
case $action in
fetch)
  fetch
  echo "$jars"
  ;;
mirror)
  (($# == 1)) || usage
  need java
  fetch
  exec java "${java_opts[@]}" -cp "$jars/*" -Dorg.slf4j.simpleLogger.defaultLogLevel=warn org.apache.kafka.connect.mirror.MirrorMaker "$1"
  ;;
start)
  [[ ${1-} && $1 != -* ]] || usage
  parse_options "${@:2}"
  mkdir -p "$1"
  open_cluster "$1"
  trap stop EXIT
  start
  trap - EXIT
  echo "$KAFKA_BROKERS"
  ;;
stop)
  (($# == 1)) || usage
  [[ -e $1 ]] || exit 0
  open_cluster "$1"
  stop
  ;;
kill | restart)
  (($# == 2)) || usage
  open_cluster "$1"
  [[ -f $dir/$2/server.properties ]] || die "$1 has no broker $2"
  kill_broker "$2"
  if [[ $action == restart ]]; then
    launch "$2"
    await_start "$2"
  fi
  ;;
run)
  parse_options "$@"
  ((${#command[@]})) || usage
  open_cluster "$(mktemp -d "${TMPDIR:-/tmp}/navstream-kafka.XXXXXX")"
  child=''
  trap 'stop; rm -rf "$dir"' EXIT
  trap '[[ -z $child ]] || { kill "$child"; wait "$child"; } || true; exit 143' HUP INT TERM
  start
  # In the background, so that a signal is acted on at once.
  "${command[@]}" <&0 &
  child=$!
  wait "$child"
  ;;
*) usage ;;
esac
