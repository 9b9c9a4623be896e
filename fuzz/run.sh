#!/bin/sh
# Builds one target with coverage and fuzzes it. Usage: run.sh TARGET [SECONDS]
set -eu
name=${1:?name a target: matpower, matlab, psse_raw, pandapower, system_file, region_map or series}
cd "$(dirname "$0")"

RUSTFLAGS="--cfg fuzzing -Cpasses=sancov-module"
for option in level=4 inline-8bit-counters pc-table trace-compares; do
    RUSTFLAGS="$RUSTFLAGS -Cllvm-args=-sanitizer-coverage-$option"
done
export RUSTFLAGS

dictionary=
if [ -f "$name.dict" ]; then dictionary="-dict=$name.dict"; fi
mkdir -p "corpus/$name" artifacts
# Naming the target keeps the flags from build scripts, which do not link libFuzzer.
exec cargo run --target "$(rustc --print host-tuple)" --bin "$name" -- \
    "corpus/$name" "seeds/$name" ${dictionary:+"$dictionary"} \
    -max_total_time="${2:-600}" -timeout=30 -artifact_prefix="artifacts/$name-"
