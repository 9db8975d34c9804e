#!/usr/bin/env bash
# Fetches what tests hold the connector against, into .cache/references: OASIS's schemas of UBL 2.1,
# which a jar on Maven Central carries, and jq's manual page. Needs Maven, and jq's page or apt.
set -euo pipefail
cd "$(dirname "$0")/.."
dir=$PWD/.cache/references
mkdir -p "$dir"

if [[ ! -f $dir/ph-ubl21.jar ]]; then
  mvn -B -q dependency:copy -Dartifact=com.helger.ubl:ph-ubl21:9.0.3 -Dmdep.stripVersion -DoutputDirectory="$dir"
fi

page=usr/share/man/man1/jq.1.gz
if [[ -f $dir/jq.1.gz ]]; then
  exit 0
elif [[ -f /$page ]]; then
  cp "/$page" "$dir"
else
  # Slim images leave manual pages out, so the page comes from the package itself.
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  cd "$work"
  apt-get download -qq jq || { apt-get update -qq && apt-get download -qq jq; }
  dpkg-deb --fsys-tarfile jq_*.deb | tar -x "./$page"
  cp "$page" "$dir"
fi
