package table

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Units are compared, and never converted. The grammar here serves two ends: to
// know that N/mm² is MPa, and that the "(out)" of "v(out)" is no unit at all.

// A measure is a factor times powers of base units.
type measure struct {
	factor float64
	powers map[string]int
}

// baseUnits are defined by no others. A scale with a zero of its own is one too.
const baseUnits = "m g s A K mol rad cd C F degR dB dBm dBV deg rev au psig barg"

// derivedUnits may use those before them. Only their sizes matter to a comparison.
const derivedUnits = `N=1000 g m/s2, Pa=1 N/m2, J=1 N m, W=1 J/s, V=1 W/A, Ohm=1 V/A, S=1 A/V, Hz=1 s-1, H=1 Ohm s,
T=1 V s/m2, Wb=1 V s, L=0.001 m3, l=1 L, t=1e6 g, bar=1e5 Pa, atm=101325 Pa, eV=1.602176634e-19 J, cal=4.184 J,
min=60 s, h=3600 s, d=24 h, yr=365.25 d, Wh=1 W h, Ah=1 A h, in=0.0254 m, ft=12 in, Å=1e-10 m, lb=453.59237 g,
lbf=4.4482216152605 N, kip=1000 lbf, psi=1 lbf/in2, ksi=1000 psi, rpm=1 rev/min, %=0.01 m/m, ppm=1e-6 m/m,
Torr=133.322368421 Pa, Ha=27.211386246 eV, Ry=0.5 Ha, bohr=0.529177210903 Å, Nm=1 N m, dBi=1 dB, hp=745.69987158 W,
psia=1 psi, bara=1 bar, psf=1 lbf/ft2, mmHg=133.322387415 Pa, inHg=25.4 mmHg, Btu=1055.05585262 J, erg=1e-7 J,
dyn=1e-5 N, kgf=9.80665 N, lbm=1 lb, slug=1 lbf s2/ft, mi=5280 ft, mph=1 mi/h, knot=1852 m/h, gal=231 in3,
gpm=1 gal/min, cfm=1 ft3/min, cP=0.001 Pa s, cSt=1 mm2/s, micron=1 um, Nmm=1 N mm`

// unitWords are units as they are spelt out, in lower case and without a plural's s.
var unitWords = map[string]string{
	"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "year": "yr", "meter": "m",
	"metre": "m", "inch": "in", "inche": "in", "feet": "ft", "angstrom": "Å", "ang": "Å", "degree": "deg",
	"radian": "rad", "kelvin": "K", "degk": "K", "celsiu": "C", "degc": "C", "degf": "F", "volt": "V", "amp": "A",
	"watt": "W", "ohm": "Ohm", "newton": "N", "joule": "J", "pascal": "Pa", "hertz": "Hz", "percent": "%", "db": "dB",
	"hartree": "Ha", "rydberg": "Ry", "bohr": "bohr", "micron": "micron", "knot": "knot", "btu": "Btu", "oc": "C",
	"fahrenheit": "F", "rankine": "degR", "degr": "degR", "lb": "lb", "kip": "kip",
}

var prefixes = map[string]float64{
	"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "h": 100, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12,
}

type unitTable map[string]measure

var knownUnits = sync.OnceValue(func() unitTable {
	units := unitTable{}
	for name := range strings.FieldsSeq(baseUnits) {
		units[name] = measure{factor: 1, powers: map[string]int{name: 1}}
	}
	for definition := range strings.SplitSeq(derivedUnits, ",") {
		name, size, _ := strings.Cut(strings.TrimSpace(definition), "=")
		number, product, _ := strings.Cut(size, " ")
		factor, _ := strconv.ParseFloat(number, 64)
		unit, _ := units.parse(product)
		unit.factor *= factor
		units[name] = unit
	}
	return units
})

var (
	unitSpelling = strings.NewReplacer("a.u.", "au", "°R", "degR", "²", "2", "³", "3", "⁻", "-", "¹", "1", "**", "", "^", "", "*", " ", "·", " ", ".", " ",
		"µ", "u", "μ", "u", "Ω", "Ohm", "Ω", "Ohm", "°C", "C", "°F", "F", "°K", "K", "deg C", "C", "°", "deg", "(", "", ")", "")
	// A hyphen between letters multiplies, as in kN-m.
	hyphen     = regexp.MustCompile(`([\pL\d])-(\pL)`)
	unitFactor = regexp.MustCompile(`^([\pL%]+)(-?\d)?$`)
)

func spell(unit string) string { return hyphen.ReplaceAllString(unitSpelling.Replace(unit), "$1 $2") }

// parse reads a product such as "W/(m K)". All that follows a slash divides.
func (units unitTable) parse(text string) (_ measure, ok bool) {
	product := measure{factor: 1, powers: map[string]int{}}
	for i, side := range strings.Split(spell(text), "/") {
		for word := range strings.FieldsSeq(side) {
			if word == "1" && i == 0 {
				continue
			}
			parts := unitFactor.FindStringSubmatch(word)
			if parts == nil {
				return product, false
			}
			unit, known := units.find(parts[1])
			if !known {
				return product, false
			}
			power, err := strconv.Atoi(parts[2])
			if err != nil {
				power = 1
			}
			if i > 0 {
				power = -power
			}
			product.factor *= math.Pow(unit.factor, float64(power))
			for base, own := range unit.powers {
				product.powers[base] += own * power
			}
			ok = true
		}
	}
	maps.DeleteFunc(product.powers, func(_ string, power int) bool { return power == 0 })
	return product, ok
}

func (units unitTable) find(name string) (measure, bool) {
	plain := func(name string) (measure, bool) {
		if symbol, ok := unitWords[strings.TrimSuffix(strings.ToLower(name), "s")]; ok {
			name = symbol
		}
		unit, ok := units[name]
		return unit, ok
	}
	if unit, ok := plain(name); ok {
		return unit, true
	}
	unit, ok := plain(name[1:])
	unit.factor *= prefixes[name[:1]]
	return unit, ok && unit.factor != 0
}

// caselessUnits also has the symbols whose capitals people and solvers get wrong.
var caselessUnits = sync.OnceValue(func() unitTable {
	units := maps.Clone(knownUnits())
	for symbol := range strings.FieldsSeq("Pa Hz eV W K N J") {
		units[strings.ToLower(symbol)] = units[symbol]
	}
	return units
})

// A label such as N2 or T1 is no power of a unit.
var numberedLabel = regexp.MustCompile(`^[A-Z]\d$`)

// isUnit reports whether a text is a unit that is known here, perhaps in the wrong case.
func isUnit(text string) bool {
	_, exact := knownUnits().parse(text)
	_, caseless := caselessUnits().parse(strings.ToLower(text))
	telling := len(text) > 2 || (len(text) == 2 && text == strings.ToUpper(text))
	return (exact || (caseless && telling)) && !numberedLabel.MatchString(text)
}

// sameUnit reports whether a table's unit is the campaign's. One that is not given
// stands for any. Case matters, as mPa is not MPa, unless the table's is wrong anyway.
func sameUnit(theirs, ours string) bool {
	plain := func(unit string) string { return strings.ReplaceAll(spell(unit), " ", "") }
	if theirs == "" || ours == "" || plain(theirs) == plain(ours) {
		return true
	}
	a, knownA := knownUnits().parse(theirs)
	b, knownB := knownUnits().parse(ours)
	if knownA && knownB {
		sameKind := maps.Equal(a.powers, b.powers)
		if sameKind || len(theirs) > 1 {
			return sameKind && math.Abs(a.factor/b.factor-1) < 1e-9
		}
	}
	return plain(theirs) == strings.ToUpper(plain(ours)) || (!knownA && strings.EqualFold(plain(theirs), plain(ours)))
}

// function matches a heading such as "v(in)", "areaAverage(T)" or "u(t)".
var function = regexp.MustCompile(`^([vi](db|[mpri])?|V|I|mag|abs|min|max|avg|mean|sum|rms|log|\w+(Average|Integrate|Sum))\(|\S\(\pL\)$`)

// isArgument reports whether a heading's brackets hold a function's argument, though that
// spells a unit. They do unless it measures the same kind of thing as the campaign's.
func isArgument(heading, ours string) bool {
	kind := func(unit string) map[string]int {
		m, _ := knownUnits().parse(unit)
		powers := map[string]int{}
		for base, power := range m.powers {
			powers[cmp.Or(otherScales[base], base)] += power
		}
		return powers
	}
	return function.MatchString(heading) && unitIn(heading) != "" && !maps.Equal(kind(unitIn(heading)), kind(ours))
}

var otherScales = map[string]string{"C": "K", "F": "K", "degR": "K", "deg": "rad", "rev": "rad"}

// unitIn returns the unit in a solver's heading, if it has one. Round brackets hold
// much else, so there only a known unit counts.
func unitIn(heading string) string {
	_, unit := cutUnit(heading)
	square := strings.HasSuffix(heading, "]")
	switch {
	case strings.Trim(unit, "-0123456789") == "":
		return ""
	case isUnit(unit), square && strings.HasSuffix(heading, " ["+unit+"]"):
		return unit
	}
	return ""
}
