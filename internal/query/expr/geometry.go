package expr

import (
	"fmt"
	"math"
	"strings"

	"github.com/peterstace/simplefeatures/geom"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	wktLiteral = "http://www.opengis.net/ont/geosparql#wktLiteral"
	gmlLiteral = "http://www.opengis.net/ont/geosparql#gmlLiteral"
	// The mean radius of the Earth in kilometres, and the one that Virtuoso takes.
	earthRadius, virtuosoRadius = 6371.0088, 6367.43568
	// longestGeometry bounds the time of one test, which cannot be interrupted.
	longestGeometry = 1 << 20
)

// shape is a geometry in a reference system. That is empty for longitude and latitude.
type shape struct {
	geom.Geometry
	system string
}

func (c *Context) unsupported(format string, args ...any) value {
	return c.fail(&UnsupportedError{fmt.Sprintf(format, args...)})
}

func (c *Context) shapeOf(v value) (s shape, ok bool) {
	text := strings.TrimSpace(v.text())
	if v.term.Datatype() == gmlLiteral || len(text) > longestGeometry {
		c.unsupported("the gateway reads geometries only as WKT, of at most %d bytes", longestGeometry)
	}
	if v.kind != kindOpaque && v.kind != kindString || c.err != nil {
		return s, false
	}
	if rest, named := strings.CutPrefix(text, "<"); named {
		s.system, text, _ = strings.Cut(rest, ">")
	}
	var err error
	if s.Geometry, err = geom.UnmarshalWKT(text); err != nil {
		return s, false
	}
	switch {
	case strings.HasSuffix(s.system, "/EPSG/0/4326"):
		s.system, s.Geometry = "", s.TransformXY(func(p geom.XY) geom.XY { return geom.XY{X: p.Y, Y: p.X} })
	case strings.HasSuffix(s.system, "/CRS84"):
		s.system = ""
	}
	return s, true
}

func onShapes(least, most int, f func(ctx *Context, a, b shape, rest []value) value) builtin {
	return variadic(least, most, func(ctx *Context, args []value) value {
		a, first := ctx.shapeOf(args[0])
		b, second := ctx.shapeOf(args[1])
		switch {
		case !first || !second:
			return value{}
		case a.system != b.system:
			return ctx.unsupported("the gateway cannot compare geometries in different reference systems")
		}
		return f(ctx, a, b, args[2:])
	})
}

func geoFunction(name string) (builtin, bool) {
	switch name {
	case "distance":
		return onShapes(2, 3, geoDistance), true
	case "longitude", "latitude":
		return coordinate(name == "latitude"), true
	}
	relation := map[string]func(a, b geom.Geometry) (bool, error){
		"sfEquals": geom.Equals, "sfDisjoint": geom.Disjoint, "sfTouches": geom.Touches, "sfCrosses": geom.Crosses, "sfWithin": geom.Within,
		"sfContains": geom.Contains, "sfOverlaps": geom.Overlaps, "sfIntersects": func(a, b geom.Geometry) (bool, error) { return geom.Intersects(a, b), nil },
	}[name]
	return onShapes(2, 2, func(ctx *Context, a, b shape, _ []value) value {
		holds, err := relation(a.Geometry, b.Geometry)
		if err != nil {
			return ctx.unsupported("%s cannot be evaluated: %v", name, err)
		}
		return boolean(holds)
	}), relation != nil
}

// geoDistance is in kilometres unless a unit is given, as on Wikidata.
func geoDistance(ctx *Context, a, b shape, unit []value) value {
	perRadian := earthRadius
	if len(unit) > 0 {
		name := unit[0].text()
		perRadian = map[string]float64{
			"metre": 1000 * earthRadius, "meter": 1000 * earthRadius, "m": 1000 * earthRadius, "kilometre": earthRadius, "kilometer": earthRadius, "kilom": earthRadius,
			"mile": earthRadius / 1.609344, "mi": earthRadius / 1.609344, "radian": 1, "degree": 180 / math.Pi,
		}[strings.ToLower(name[strings.LastIndexAny(name, "/#")+1:])]
		if perRadian == 0 {
			return ctx.unsupported("the gateway does not know the unit <%s>", name)
		}
	}
	return floating(perRadian*ctx.angle(a, b), kindDouble)
}

func pointOf(s shape) (geom.XY, bool) {
	point, ok := s.AsPoint()
	if !ok {
		return geom.XY{}, false
	}
	return point.XY()
}

// angle is the length of the great circle between two points, in radians.
func (c *Context) angle(a, b shape) float64 {
	from, first := pointOf(a)
	to, second := pointOf(b)
	if !first || !second || a.system != "" {
		if !geom.Intersects(a.Geometry, b.Geometry) {
			c.unsupported("the gateway measures distances only between points in longitude and latitude")
		}
		return 0
	}
	from, to = from.Scale(math.Pi/180), to.Scale(math.Pi/180)
	across, along := math.Sin((to.X-from.X)/2), math.Sin((to.Y-from.Y)/2)
	return 2 * math.Asin(min(1, math.Sqrt(along*along+math.Cos(from.Y)*math.Cos(to.Y)*across*across)))
}

func coordinate(second bool) builtin {
	return unaryIn(func(ctx *Context, v value) value {
		s, _ := ctx.shapeOf(v)
		point, ok := pointOf(s)
		if !ok {
			return value{}
		}
		if second {
			return floating(point.Y, kindDouble)
		}
		return floating(point.X, kindDouble)
	})
}

func virtuosoGeoFunction(iri string) (builtin, bool) {
	switch iri {
	case "bif:st_x", "bif:st_y":
		return coordinate(iri == "bif:st_y"), true
	case "bif:st_point":
		return binary(func(x, y value) value {
			if commonKind(x, y) == kindError {
				return value{}
			}
			return parse(rdf.Typed(fmt.Sprintf("POINT(%s %s)", x.canonical(), y.canonical()), wktLiteral))
		}), true
	case "bif:st_distance":
		return onShapes(2, 2, func(ctx *Context, a, b shape, _ []value) value {
			return floating(virtuosoRadius*ctx.angle(a, b), kindDouble)
		}), true
	case "bif:st_intersects":
		return onShapes(2, 3, func(ctx *Context, a, b shape, kilometres []value) value {
			near := geom.Intersects(a.Geometry, b.Geometry)
			if !near && len(kilometres) > 0 && kilometres[0].kind.isNumeric() {
				near = virtuosoRadius*ctx.angle(a, b) <= kilometres[0].promote(kindDouble)
			}
			return integer(boolean(near).n)
		}), true
	}
	return builtin{}, false
}
