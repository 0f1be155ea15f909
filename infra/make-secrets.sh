#!/bin/sh
# Makes the passwords, keys and certificates that docker-compose.yml and the Helm chart need.
#   infra/make-secrets.sh [HOST [FOLDER]]
# HOST is the name at which clients reach Capstan. FOLDER gets .env and infra/secrets/.
set -eu

host=${1:-localhost}
root=${2:-$(dirname "$0")/..}
secrets=$root/infra/secrets
case $host in *[!A-Za-z0-9.-]*)
  echo "$host is not a host name." >&2
  exit 2
  ;;
esac
if [ -e "$secrets" ] || [ -e "$root/.env" ]; then
  echo "$secrets or $root/.env exists already, and stored data depends on it." >&2
  exit 1
fi
umask 077
mkdir -p "$secrets"

# A letter first, or NATS would read it as a number.
random() { echo "s$(openssl rand -hex 24)"; }
{
  echo "CAPSTAN_PUBLIC_URL=https://$host:8443"
  for name in CAPSTAN_ADMIN_KEY CAPSTAN_SERVICE_SECRET CAPSTAN_CREDENTIAL_KEY POSTGRES_PASSWORD REDIS_PASSWORD GRAFANA_PASSWORD; do
    echo "$name=$(random)"
  done
  for service in POLICY REGISTRY SYNC SCANNER SEARCH GATEWAY AUDIT; do
    echo "NATS_${service}_PASSWORD=$(random)"
  done
} > "$root/.env"

cd "$secrets"
new_certificate() {
  name=$1
  shift
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj "/CN=$name" \
    -keyout "$name.key" -out "$name.crt" "$@" 2> /dev/null
}
issue() {
  new_certificate "$1" -days 825 -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext "subjectAltName=$2"
}
new_certificate ca -days 3650
for server in postgres redis nats; do issue "$server" "DNS:$server,DNS:localhost"; done
issue capstan DNS:capstan,DNS:policy,DNS:registry,DNS:sync,DNS:scanner,DNS:search,DNS:gateway,DNS:audit,DNS:localhost
issue ingress "DNS:$host"
openssl genpkey -algorithm ed25519 -out audit.key
: > metrics.key

# Each container reads its own files as its own user. The folder keeps this machine's other users out.
chmod 644 ./*
chmod 600 ca.key
echo "Wrote $root/.env and $secrets. The admin key is CAPSTAN_ADMIN_KEY in .env."
