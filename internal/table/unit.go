package table

import (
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
const baseUnits = "m g s A K mol rad cd C F dB dBm dBV deg rev"

// derivedUnits may use those before them. Only their sizes matter to a comparison.
const derivedUnits = `N=1000 g m/s2, Pa=1 N/m2, J=1 N m, W=1 J/s, V=1 W/A, Ohm=1 V/A, S=1 A/V, Hz=1 s-1, H=1 Ohm s,
T=1 V s/m2, Wb=1 V s, L=0.001 m3, l=1 L, t=1e6 g, bar=1e5 Pa, atm=101325 Pa, eV=1.602176634e-19 J, cal=4.184 J,
min=60 s, h=3600 s, d=24 h, yr=365.25 d, Wh=1 W h, Ah=1 A h, in=0.0254 m, ft=12 in, Å=1e-10 m, lb=453.59237 g,
lbf=4.4482216152605 N, kip=1000 lbf, psi=1 lbf/in2, ksi=1000 psi, rpm=1 rev/min, %=0.01 m/m, ppm=1e-6 m/m,
Torr=133.322368421 Pa, Ha=27.211386246 eV, Ry=0.5 Ha, bohr=0.529177210903 Å, Nm=1 N m, dBi=1 dB, hp=745.69987158 W`

// unitWords are units as they are spelt out, in lower case and without a plural's s.
var unitWords = map[string]string{
	"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "year": "yr", "meter": "m",
	"metre": "m", "inch": "in", "inche": "in", "feet": "ft", "angstrom": "Å", "ang": "Å", "degree": "deg",
	"radian": "rad", "kelvin": "K", "degk": "K", "celsiu": "C", "degc": "C", "degf": "F", "volt": "V", "amp": "A",
	"watt": "W", "ohm": "Ohm", "newton": "N", "joule": "J", "pascal": "Pa", "hertz": "Hz", "percent": "%", "db": "dB",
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
	unitSpelling = strings.NewReplacer("²", "2", "³", "3", "⁻", "-", "¹", "1", "**", "", "^", "", "*", " ", "·", " ", ".", " ",
		"µ", "u", "μ", "u", "Ω", "Ohm", "Ω", "Ohm", "°C", "C", "°F", "F", "°K", "K", "deg C", "C", "°", "deg", "(", "", ")", "")
	unitFactor = regexp.MustCompile(`^([\pL%]+)(-?\d)?$`)
)

// parse reads a product such as "W/(m K)". All that follows a slash divides.
func (units unitTable) parse(text string) (_ measure, ok bool) {
	product := measure{factor: 1, powers: map[string]int{}}
	for i, side := range strings.Split(unitSpelling.Replace(text), "/") {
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

// isUnit reports whether a text is a unit that is known here, perhaps in capitals.
func isUnit(text string) bool {
	spellings := []string{text}
	if len(text) > 1 && text == strings.ToUpper(text) {
		spellings = append(spellings, strings.ToLower(text), fromCapitals.Replace(text))
	}
	for _, spelling := range spellings {
		if _, ok := knownUnits().parse(spelling); ok {
			return true
		}
	}
	return false
}

var fromCapitals = strings.NewReplacer("PA", "Pa", "HZ", "Hz", "KN", "kN", "KG", "kg", "KP", "kP", "KW", "kW", "KJ", "kJ", "MM", "mm")

// sameUnit reports whether a table's unit is the campaign's. One that is not given
// stands for any. Case matters, as mPa is not MPa, unless the table has only capitals.
func sameUnit(theirs, ours string) bool {
	plain := func(unit string) string { return strings.ReplaceAll(unitSpelling.Replace(unit), " ", "") }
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
	return plain(theirs) == strings.ToUpper(plain(ours))
}

// function matches the name in a heading such as "v(a)" or "areaAverage(T)".
var function = regexp.MustCompile(`^([vi](db|[mpri])?|V|I|mag|abs|min|max|avg|mean|sum|rms|log|\w+(Average|Integrate|Sum))\(`)

// unitIn returns the unit in a solver's heading, if it has one. Round brackets hold
// much else, so there only a known unit counts.
func unitIn(heading string) string {
	_, unit := cutUnit(heading)
	square := strings.HasSuffix(heading, "]")
	switch {
	case strings.Trim(unit, "-0123456789") == "", !square && function.MatchString(heading):
		return ""
	case isUnit(unit), square && strings.HasSuffix(heading, " ["+unit+"]"):
		return unit
	}
	return ""
}
