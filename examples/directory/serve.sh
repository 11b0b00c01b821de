#!/bin/sh
# Answers every folder under runs/ that has no outputs.json yet, until stopped.
while sleep 0.1; do
    for dir in runs/*/; do
        if [ ! -f "$dir/inputs.json" ] || [ -e "$dir/outputs.json" ]; then continue; fi
        x=$(sed 's/.*"x": *\([^,}]*\).*/\1/' "$dir/inputs.json")
        y=$(LC_ALL=C awk -v x="$x" 'BEGIN { printf "%.17g", x * sin(x) }')
        echo "{\"y\": $y}" >"$dir/outputs.json"
    done
done
