#!/bin/sh
# Freezes today's schemas as a version, with records that Apache Avro for Java
# and fastavro write from them. Give a new number once a version is released.
# Needs Maven, JDK 17 and Python 3.11.
set -eu
version=${1:?usage: schemas/freeze.sh VERSION}
cd "$(dirname "$0")/.."
frozen=schemas/versions/$version
golden=$PWD/schemas/testdata/$version
venv=.cache/venv

mkdir -p "$frozen" "$golden"
cp schemas/*.avsc "$frozen"

python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check -r examples/python/requirements.txt
"$venv/bin/python" schemas/testdata/write_golden.py "$frozen" "$golden"

rm -rf examples/java/target
mvn -B -q -f examples/java/pom.xml compile exec:exec -Dexec.executable=java \
	-Dexec.args="-cp %classpath \"$PWD/schemas/testdata/WriteGolden.java\" \"$golden/java.avro\""
