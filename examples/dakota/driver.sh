#!/bin/sh
# Rosenbrock's function. Usage: driver.sh PARAMETERS RESULTS
LC_ALL=C awk '
    $2 == "x1" { x1 = $1 }
    $2 == "x2" { x2 = $1 }
    END { printf "%.15e rosenbrock\n", 100 * (x2 - x1 ^ 2) ^ 2 + (1 - x1) ^ 2 }
' "$1" >"$2"
