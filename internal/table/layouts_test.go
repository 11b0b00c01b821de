package table

import (
	"slices"
	"strings"
	"testing"
)

func named(name string) Column { return Column{Name: name} }
func at(position int) Column   { return Column{Position: position} }

// In each of these, the column's last table has 1.5 and then -2.5.
var solverLayouts = map[string]struct {
	column Column
	unit   string
	text   string
}{
	"legend: GROMACS": {named("Potential"), "kJ/mol", `# This file was created by gmx energy
@    title "GROMACS Energies"
@    xaxis  label "Time (ps)"
@    yaxis  label "(kJ/mol), (K), (bar)"
@TYPE xy
@ legend on
@ s0 legend "Potential"
@ s1 legend "Temperature"
@ s2 legend "Pressure"
    0.000000  1.5  299.1   1.02
    1.000000  -2.5  301.2   1.31
`},
	"legend: with a range": {named("p"), "", "# Column 1: time\n# Columns 2-4: velocity\n# Column 5: p\n0 1 2 3 1.5\n1 1 2 3 -2.5\n"},
	"legend: no numbers":   {named("energy"), "", "# Columns:\n#   time\n#   energy\n#   pressure\n0 1.5 7\n1 -2.5 7\n"},
	"between text: NAMD": {named("TOTAL"), "",
		"ETITLE:   TS   BOND   TOTAL\n\nENERGY:    0    7.1     1.5\n\nTIMING: 100  CPU: 1.2\nENERGY:  100    7.2    -2.5\n\nWallClock: 1.5  CPUTime: 1.4\n"},
	"between text: LAMMPS chunks": {named("vx"), "", "# Chunk-averaged data for fix 3 and group all\n# Timestep Number-of-chunks Total-count\n" +
		"# Chunk Coord1 Ncount vx\n0 2 72\n  1 0.8 36 1.5\n  2 2.5 36 -2.5\n"},
	"footer: Nastran page": {named("T1"), "",
		" POINT ID.   TYPE     T1\n        1      G      1.5\n        2      G     -2.5\n1    STATIC TEST    MSC.NASTRAN  PAGE    12\n"},
	"footer: final row":      {named("res"), "", "it res\n1 1.5\nFinal: -2.5\n"},
	"footer: nothing failed": {named("res"), "", "it res\n1 1.5\n2 -2.5\n\nSteps that did not converge: 0\n"},
	"header: probe numbers":  {named("1"), "", "# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n#  Probe   0   1\n#  Time\n0.1 7 1.5\n0.2 7 -2.5\n"},
	"header: an argument":    {named("u(t)"), "m", "t,u(t)\n0,1.5\n1,-2.5\n"},
	"header: a field's name": {named("volMax(T)"), "K", "# Time\tvolMax(T)\n0\t1.5\n1\t-2.5\n"},
	"header: a species":      {named("X (N2)"), "ppm", "t,X (N2)\n0,1.5\n1,-2.5\n"},
	"legend: older Grace":    {named("Kinetic En."), "", "@ legend string 0 \"Bond\"\n@ legend string 1 \"Kinetic En.\"\n0 7 1.5\n1 8 -2.5\n"},
	"legend: one Grace set":  {named("RMSD"), "nm", "@ title \"RMSD\"\n@ xaxis label \"Time (ps)\"\n@ yaxis label \"RMSD (nm)\"\n0 1.5\n1 -2.5\n"},
	"legend: numbered": {named("kinetic energy"), "J",
		"# Column 1: time\n# Column 2: kinetic energy [J]\n# Column 3: total mass\n# Column 4: peak density\n0 1.5 3 4\n1 -2.5 3 4\n"},
	"legend: ASPECT": {named("RMS velocity"), "m/s",
		"# 1: Time step number\n# 2: Time (seconds)\n# 3: RMS velocity (m/s)\n# 4: Visualization file name\n0 0.0 1.5 output/solution-00000\n1 0.5 -2.5 \"\"\n"},
	"legend: SExtractor": {named("FLUX_ISO"), "", `#   1 NUMBER          Running object number
#   2 FLUX_ISO        Isophotal flux                [count]
#   3 X_IMAGE         Object position along x       [pixel]
         1     1.5    10.2
         2    -2.5    11.9
`},
	"legend: from 0":     {named("b"), "", "# [0] = t\n# [1] = a\n# [2] = b\n0 7 1.5\n1 8 -2.5\n"},
	"legend: no comment": {named("lift"), "", "Variables in columns of matrix:\n   1: time\n   2: lift\n   3: drag\n0 1.5 7\n1 -2.5 8\n"},
	"legend: Tecplot": {named("Cp"), "",
		"TITLE = \"wing\"\nVARIABLES = \"x\"\n\"y\"\n\"Cp\"\nZONE T=\"upper\"\n I= 2, J= 1, DATAPACKING=POINT\n0 7 1.5\n1 8 -2.5\n"},

	"vectors: OpenFOAM by name":     {named("total_y"), "", foamForces},
	"vectors: OpenFOAM by position": {at(3), "", foamForces},
	"vectors: nested": {at(6), "", "# Time forces(pressure viscous) moment(pressure viscous)\n" +
		"1\t((1 2 3) (4 1.5 6)) ((0 0 0) (0 0 0))\n2\t((1 2 3) (4 -2.5 6)) ((0 0 0) (0 0 0))\n"},
	"vectors: probes":            {at(6), "", "# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n#  Probe  0  1\n#   Time\n1  (7 8 9)  (0 1.5 0)\n2  (7 8 9)  (0 -2.5 0)\n"},
	"vectors: a component":       {named("areaAverage(U)_z"), "m/s", "# Time\tareaAverage(U)\tareaAverage(p)\n1\t(0 0 1.5)\t7\n2\t(0 0 -2.5)\t8\n"},
	"vectors: a scalar after":    {named("p"), "", "# Time U p\n1 (7 8 9) 1.5\n2 (7 8 9) -2.5\n"},
	"vectors: one cell of three": {at(3), "", "1\t(7 8 9)\t1.5\n2\t(7 8 9)\t-2.5\n"},
	"vectors: lists":             {at(3), "", "[0, 7, 1.5]\n[1, 8, -2.5]\n"},
	"vectors: Fortran's complex": {at(3), "", " 1 (7.0,1.5)\n 2 (8.0,-2.5)\n"},

	"brackets: Fluent": {named("drag"), "", "\"drag-rfile\"\n\"Time Step\" \"drag etc..\"\n(\"Time Step\" \"drag\" \"flow-time\")\n1 1.5 0.1\n2 -2.5 0.2\n"},
	"brackets: Fluent's XY": {named("Static Pressure"), "",
		"(title \"Static Pressure\")\n(labels \"Position\" \"Static Pressure\")\n\n((xy/key/label \"wall\")\n0\t1.5\n1\t-2.5\n)\n"},
	"brackets: Athena":   {named("mass"), "", "# Athena++ history data\n# [1]=time     [2]=dt       [3]=mass\n 0 0.1 1.5\n 1 0.1 -2.5\n"},
	"brackets: CalculiX": {named("vy"), "", "\n displacements (vx,vy,vz) for set TIP and time  0.1E+01\n\n  4  7.0 1.5 0.0\n  5  8.0 -2.5 0.0\n" + calculixForces},

	"ruled: XFOIL": {named("CD"), "", " Calculated polar for: NACA 0012\n\n Mach =   0.000     Re =     1.000 e 6\n\n" +
		"   alpha    CL        CD\n  ------ -------- ---------\n   0.000   0.0000   1.50000\n   2.000   0.2142  -2.50000\n"},
	"ruled: names with blanks": {named("Max stress"), "MPa", "Load case Max stress Mass\n--------- ---------- ----\n          MPa        kg\n1         1.5        7\n2         -2.5       8\n"},
	"ruled: SU2": {named("CL"), "", "+------------------------+\n|  Inner_Iter|         CL|\n+------------------------+\n" +
		"|           0|        1.5|\n|           1|       -2.5|\n\n----- Solver Exit -----\nAll convergence criteria satisfied.\n"},
	"ruled: MOOSE": {named("peak"), "", "Postprocessor Values:\n+------+------+\n| time | peak |\n+------+------+\n| 0    | 1.5  |\n+------+------+\n\n" +
		"Time Step 1, time = 1\n 0 Nonlinear |R| = 1.0e-01\nPostprocessor Values:\n+------+------+\n| time | peak |\n+------+------+\n| 0    | 1.5  |\n| 1    | -2.5 |\n+------+------+\n"},
	"ruled: box drawing": {named("y"), "", "┌───┬──────┐\n│ t │ y    │\n├───┼──────┤\n│ 0 │ 1.5  │\n│ 1 │ -2.5 │\n└───┴──────┘\n"},
	"ruled: stars":       {named("y"), "", strings.Repeat("*", 40) + "\nt y\n" + strings.Repeat("*", 40) + "\n0 1.5\n1 -2.5\n" + strings.Repeat("*", 40) + "\n*** END ***\n"},

	"inside: ngspice's pages": {named("vdb(out)"), "dB", ngspicePages},
	"inside: by position":     {at(3), "", ngspicePages},
	"inside: LAMMPS": {named("Press"), "", "thermo_style custom step temp press\n  1 by 1 by 1 MPI processor grid\nrun 100\n" +
		"Step Temp Press \n0 3 9\n100 2 8\nLoop time of 0.2 on 1 procs for 100 steps with 4000 atoms\n\n99.8% CPU use\n" +
		"Step Temp Press \n100 2 1.5\nWARNING: Bond atom missing in image check (src/domain.cpp:777)\n200 1 -2.5\nLoop time of 0.2\nTotal wall time: 0:00:01\n"},
	"inside: LAMMPS, another table after": {named("Press"), "", "Step Temp Press\n0 3 1.5\n100 2 -2.5\nLoop time of 0.2\nStep Temp Volume\n100 2 7\n200 1 8\n"},
	"inside: nec2c": {named("TOTAL"), "dBi", `     ---------- RADIATION PATTERNS -----------

 ---- ANGLES -----     -- POWER GAINS --    POLARIZATION
  THETA      PHI       VERTC    TOTAL       SENSE
 DEGREES   DEGREES        DB       DB
   88.00      0.00   -999.99     1.50      LINEAR
   86.00      0.00   -999.99    -2.50      LINEAR


  DATA CARD No:   6 EN   0     0     0     0  0.00000E+00

  TOTAL RUN TIME: 0 msec`},
	"inside: far down":      {named("y"), "", strings.Repeat("iteration 1 residual 0.1\n", 3000) + "t y\n0 1.5\n1 -2.5\n"},
	"inside: a LAMMPS dump": {named("fx"), "", "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: ATOMS id type fx\n1 1 1.5\n2 1 -2.5\n"},
	"inside: PLUMED":        {named("d1"), "", "#! FIELDS time d1 d2\n#! SET min_d1 0\n0 1.5 7\n1 -2.5 8\n"},

	"footer: a count":      {named("y"), "", "t y\n0 1.5\n1 -2.5\n2 rows written\n"},
	"footer: a time":       {named("y"), "", "t,y\n0,1.5\n1,-2.5\nElapsed time: 12.5 s\n"},
	"footer: a short time": {at(2), "", "0 1.5\n1 -2.5\nElapsed: 12.5\n"},
	"footer: after labels": {named("y"), "", "part y z\nweb 1.5 7\nflange -2.5 8\n\nAnalysis ended on 3 processors\n"},

	"units that are not known": {named("E"), "", "step E\nsteps Hartree\n1 1.5\n2 -2.5\n"},
	"pandas":                   {named("y"), "", "     t    y\n0  0.1  1.5\n1  0.2 -2.5\n"},
	"an equal unit":            {named("s"), "MPa", "t\ts (N/mm²)\n0\t1.5\n1\t-2.5\n"},
	"no unit after all":        {named("T"), "K", "t\tT (average)\n0\t1.5\n1\t-2.5\n"},
	"COMSOL":                   {named("von Mises stress"), "Pa", "% Model:   part.mph\n% L (mm)      von Mises stress (N/m^2)\n2             1.5\n3             -2.5\n"},
}

const (
	foamForces = "# Force\n# CofR  : (0 0 0)\n#\n# Time  \t(total_x total_y total_z)\t(viscous_x viscous_y viscous_z)\n" +
		"1\t(7 1.5 0)\t(0.1 0.2 0.3)\n2\t(8 -2.5 0)\t(0.1 0.2 0.3)\n"
	calculixForces = "\n forces (fx,fy,fz) for set TIP and time  0.1E+01\n\n  4  1.0 2.0 3.0\n  5  4.0 5.0 6.0\n"
	ngspicePages   = "No. of Data Rows : 2\n   low-pass\n   AC Analysis  Sun Dec 20 02:23:11  2026\n------------\nIndex   frequency       vdb(out)  \n------------\n" +
		"0\t1.0e+04\t1.5\t\n\f\nIndex   frequency       vdb(out)  \n------------\n1\t1.1e+04\t-2.5\t\n\n\nTotal analysis time (seconds) = 0\n"
)

func TestSolversOwnTables(t *testing.T) {
	for name, layout := range solverLayouts {
		if got, err := readColumn(layout.text, layout.column, layout.unit, LastRow); err != nil || !slices.Equal(got, []float64{1.5, -2.5}) {
			t.Errorf("%s gave %v, %v", name, got, err)
		}
	}
}

func TestTableThatReadsInTwoWaysIsRefused(t *testing.T) {
	const twoRuns = "Step Press\n0 1\n10 2\nLoop time of 0.2\nStep Press\n0 3\n10 4\n"
	for _, test := range []struct {
		column Column
		extent Extent
		text   string
		want   string
	}{
		{named("TOT_EN"), LastRow, "#STEPS  TOT_EN  EN_TAILEN_INTRA\n1000  -1500.5  -12.5  33.5\n2000  -1600.5  -12.6  33.6\n", "t:1: the header has 3 names and the row on line 2 has 4"},
		{named("E"), LastRow, "# STEPS E AB\n1 -1.5 2.5 3.5\n2 -1.6 2.6 3.6\n", "the header has 3 names"},
		{named("E"), LastRow, "iter,E\n1,-1.5,2.5\n2,-1.6,2.6\n", "the header has 2 names"},
		{named("E"), LastRow, "t E P\n1 -1.5\n2 -1.6\n", "the header has 3 names"},
		{named("a"), LastRow, "@TYPE xydy\n@ s0 legend \"a\"\n@ s1 legend \"b\"\n0 1 0.1 2 0.1\n", "the header has 3 names"},
		{named("energy"), LastRow, "# Column 2: energy\n# Column 5: pressure\n0 1 2\n", `no one column named "energy"`},
		{named("Pressure"), LastRow, "# Pressure probe data\n# time left right\n0 1 2\n", "could each be the header"},
		{named("Pressure"), LastRow, "# Pressure of wall\n0 1 2\n", `no one column named "Pressure"`},
		{named("Temp"), LastRow, "Temp = 300\n0 1 2\n", `no one column named "Temp"`},
		{named("U"), LastRow, "# Time\tU\n1\t(7 8 9)\n", `such as "U_x"`},
		{named("y"), LastRow, "t y\n0 1\n1 2\nRestarting\n2 3\n", "t:5: this row may belong to the table that broke off after line 3"},
		{named("y"), LastRow, "t y z\n0 1 1\n1 2 2\nRemeshing near tip\n2 3 3\n", "t:5: this row may belong"},
		{named("y"), LastRow, "t y\n1 1\n2 2\n\nRemeshing done\n3 NaN\n", "t:6: this row may belong"},
		{named("CL"), LastRow, "|Iter|  CL|\n|   0| 0.1|\n|   1| 0.2|\n+----+\n|Files|Name|\n+----+\n|   2| 0.3|\n", "this row may belong"},
		{named("p"), OneTable, "VARIABLES = \"x\" \"p\"\nZONE T=\"a\"\n0 1\n1 2\nZONE T=\"b\"\n0 5\n1 6\n", "this row may belong"},
		{named("y"), OneTable, "t y\n0 1\n1 2\nt y\n0 3\n1 4\n", "printed again"},
		{named("y"), OneTable, "part,y\nweb,1\nSubtotal,1\nflange,2\n", "or a footer"},
		{named("y"), OneTable, "part,y\nweb,1\nflange,2\nGrand Total,3\n", "or a footer"},
		{named("y"), OneTable, "node,y\n1,1\n2,2\n,3\n", "or a footer"},
		{named("y"), OneTable, "y\n1.0\n2.0\n----\n3.0\n", "or a footer"},
		{named("y"), LastRow, "t y\n1 0.5\n2 0.4\n! 3 0.3\n", "or a comment"},
		{named("y"), LastRow, "t y\n1 0.5\n\n--> FOAM FATAL ERROR:\n", "is followed by"},
		{named("y"), LastRow, "t y\n1 0.5\nWARNING: solution did not converge\n", "is followed by"},
		{named("T"), LastRow, "t x\n0 300\n", "may be the time"},
		{named("V(out)"), LastRow, "Freq.\tV(out)\n1.0e+00\t9.9e-01,-6.2e-03\n", "is not a number"},
		{named("vx"), LastRow, "# Timestep Number-of-chunks Total-count\n# Chunk vx\n0 2 9\n 1 1.0\n 2 2.0\n10 2 9\n 1 3.0\n", "cut short"},
		{at(3), LastRow, "101  1.00000E-01-2.00000E-01 3.00000E-01\n", "run together"},
		{at(2), LastRow, " Columns 1 through 2:\n\n 1.0 2.0\n\n Columns 3 through 4:\n\n 3.0 4.0\n", "both have a column 2"},
		{named("y"), LastRow, "t y z\n0 1 1\n1 2.0-3.0\n", "t:3: column 3 is missing"},
		{named("y"), LastRow, "t y\n0 1\n1*******\n", "t:3: column 2 is missing"},
		{named("y"), LastRow, "t y\n0 1\n************\n", "t:3: column 2 is missing"},
		{named("y"), LastRow, "t y\n0 1\nnan nan\n", "not a finite number"},
		{named("y"), LastRow, "part y\nweb 1\nflange failed\n", `"failed" is not a number`},
		{named("y"), LastRow, "t y\n0 1\n1 2\nERROR: Lost atoms: original 4000 current 3999\n", "t:4: the table is followed by \"ERROR: Lost atoms"},
		{named("y"), LastRow, "t y\n0 1\n1 2\n\nSolution diverged\n", "is followed by"},
		{named("y"), LastRow, "t y\n0 1\n1 2\nTotal 3\n", "could be the table's last row, or a footer"},
		{named("y"), OneTable, "part y\nweb 1\nflange 2\nTotal 3\n", "could be the table's last row, or a footer"},
		{named("Press"), LastRow, twoRuns + "Loop time of 0.2\nStep Press\n", "may have been cut short"},
		{named("Press"), OneTable, twoRuns, "printed again"},
		{named("fx"), LastRow, calculixForces + strings.Replace(calculixForces, "TIP", "ROOT", 1), "both have a column \"fx\""},
		{at(2), LastRow, "lift\n0 1\n1 2\n\ndrag\n0 3\n1 4\n", "both have a column 2"},
		{named("p"), LastRow, "VARIABLES = x y p\nZONE I=3, DATAPACKING=BLOCK\n1 2 3\n4 5 6\n7 8 9\n", "does not have a row for each point"},
	} {
		if got, err := readColumn(test.text, test.column, "", test.extent); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q gave %v, %v", test.text, got, err)
		}
	}
}

func TestUnitOfAColumnIsChecked(t *testing.T) {
	for _, text := range []string{
		"t\ts (N/m^2)\n0\t1\n", "t s[kPa]\n0 1\n", "t s(Pa)\n0 1\n", "t s\n[s] [Pa]\n0 1\n", "t s\nsec psi\n0 1\n", "t,s [kgf/cm2]\n0,1\n",
		"t,s (KPa)\n0,1\n", "t,s (psia)\n0,1\n", "t,s (mmHg)\n0,1\n", "t,s (kN-m)\n0,1\n", "t,s[a.u.]\n0,1\n", "t,s (w/m2-k)\n0,1\n",
		"# 1: t\n# 2: s (mPa)\n0 1\n", "@ yaxis label \"(bar)\"\n@ s0 legend \"s\"\n0 1\n",
	} {
		for _, column := range []Column{named("s"), at(2)} {
			if got, err := readColumn(text, column, "MPa", LastRow); err == nil || !strings.Contains(err.Error(), "the campaign's unit is MPa") {
				t.Errorf("%v of %q gave %v, %v", column, text, got, err)
			}
		}
	}
	for heading, unit := range map[string]string{"T(C)": "K", "x(m)": "mm", "v(m/s)": "km/h", "I(A)": "mA"} {
		if got, err := readColumn("n,"+heading+"\n0,1\n", at(2), unit, LastRow); err == nil {
			t.Errorf("%s gave %v %s", heading, got, unit)
		}
	}
	for same, pairs := range map[bool][][2]string{
		true: {{"N/mm^2", "MPa"}, {"W/(m K)", "W/m/K"}, {"°C", "degC"}, {"MPA", "MPa"}, {"kg m-3", "kg/m³"}, {"seconds", "s"}, {"1/s", "Hz"}, {"kOhm", "kΩ"},
			{"N-m", "N m"}, {"pa", "Pa"}, {"k", "K"}, {"microns", "um"}},
		false: {{"mPa", "MPa"}, {"K", "°C"}, {"rad", "deg"}, {"rad/s", "Hz"}, {"%", "m/m"}, {"ms", "s"}, {"MW", "mW"}, {"kcal/mol", "kJ/mol"}},
	} {
		for _, pair := range pairs {
			if sameUnit(pair[0], pair[1]) != same {
				t.Errorf("that %q are one unit should be %v", pair, same)
			}
		}
	}
}
