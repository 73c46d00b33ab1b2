package keyword

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/cli/demo"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// The types, the names and the links of one data set.
const (
	filmTypes = `:alien a :Film . :amelie a :Film . :tommy a :Musical . :scott a :Person . :jeunet a :Person . :weaver a :Person .
		:who a :Band . :fox a :FilmStudio . :Musical rdfs:subClassOf :Film . :directedBy rdfs:subPropertyOf :creator .`
	filmNames = `:alien :called "Alien" . :amelie :called "Amélie", "Die fabelhafte Welt"@de . :tommy :called "Tommy" .
		:scott :called "Ridley Scott" . :jeunet :called "Jean-Pierre Jeunet" . :weaver :called "Sigourney Weaver" .
		:who :called "The Who" . :fox :called "Fox \"} DROP ALL #" . :paul :called "Paul McCartney" .
		:alien :genre "science fiction"; :releaseYear 1979; :runTime 117 . :amelie :genre "comedy"; :releaseYear 2001 . :tommy :genre "comedy" .
		:alien2 :genre "comedy" .`
	filmLinks = `:alien :directedBy :scott; :madeAt :fox; :cast [ a :Role; :actor :weaver; :character "Ellen Ripley" ] .
		:amelie :directedBy :jeunet; :setIn :Montmartre_Hill . :tommy :music :who . :paul :likes :who .
		:scott :mentorOf :jeunet . :jeunet :mentorOf :weaver .`
)

func filmBackends(t testing.TB) []backend.Backend {
	return []backend.Backend{turtle(t, "types", filmTypes), turtle(t, "names", filmNames), turtle(t, "links", filmLinks)}
}

func checkFilmCases(t *testing.T, s *Service) {
	cases := map[string]string{
		"directed by Alien":           "scott alien",
		"AMELIE release year":         "amelie 2001",
		"releaseyear amélie":          "amelie 2001",
		"Alien releaseYear runTime":   "alien 1979 117",
		"fabelhafte Welt person":      "jeunet amelie",
		"films Jeunet":                "amelie jeunet",
		"film The Who":                "tommy who",
		"who is the creator of Alien": "scott alien",
		"film studio Alien":           "fox alien",
		"Weaver Alien":                "weaver alien",
		"Ripley actor":                "weaver Ellen Ripley",
		"science fiction person":      "alien scott science fiction",
		"musical genre comedy":        "tommy comedy",
		"Montmartre Jeunet":           "Montmartre_Hill jeunet amelie",
		"Montmartre":                  "Montmartre_Hill",
		"mccartney band":              "who paul",
		"mentor of Jeunet":            "jeunet scott",
		"Jeunet mentor of":            "weaver jeunet",
		`Fox "} DROP ALL # film`:      "alien fox",
		"Alien directing":             "scott alien",
		"Fox Weaver Montmartre":       "fox weaver Montmartre_Hill alien jeunet amelie",
		"Tommy Alien":                 "",
		"movies by Jeunet":            "amelie jeunet",
		"Sigour":                      "weaver Sigourney Weaver",
		"film 1979":                   "alien 1979",
		"people Amélie":               "jeunet amelie",
		"ex:releaseYear Alien":        "alien 1979",
	}
	for keywords, want := range cases {
		answer := ask(t, s, Request{Keywords: keywords})
		if got := brief(answer); got != want || !answer.Complete || len(answer.Unknown) > 0 {
			t.Errorf("%q: got %q, want %q; %q %v", keywords, got, want, answer.Notes, answer.Unknown)
		}
	}
}

func TestSearch(t *testing.T) {
	for _, backends := range [][]backend.Backend{{turtle(t, "all", filmTypes+filmNames+filmLinks)}, filmBackends(t)} {
		for _, k := range []float64{0, 1, 100} {
			t.Run(fmt.Sprintf("backends=%d,k=%v", len(backends), k), func(t *testing.T) {
				options := optionsFor(nil, backends...)
				options.Settings.K = k
				checkFilmCases(t, prepared(t, options))
			})
		}
	}
}

func TestPredicateBeatsSuperclassOfTheSameName(t *testing.T) {
	s := prepared(t, optionsFor(nil, turtle(t, "all", `:Park rdfs:subClassOf :Area . :hyde a :Park; :area 142 .`)))
	if got := brief(ask(t, s, Request{Keywords: "area hyde"})); got != "hyde 142" {
		t.Errorf("got %q", got)
	}
}

func TestBadRequests(t *testing.T) {
	s := prepared(t, optionsFor(nil, filmBackends(t)...))
	for _, request := range []Request{
		{}, {Keywords: " ?! \xff"}, {Keywords: strings.Repeat("film ", maxWords+1)}, {Keywords: strings.Repeat("x", maxTextBytes+1)},
		{Keywords: "film", Limit: -1}, {Keywords: "film", Limit: MaxLimit + 1},
	} {
		if _, err := s.Search(t.Context(), request); !errors.As(err, new(*InputError)) {
			t.Errorf("%+v: got %v", request, err)
		}
	}
}

func TestLimitAndMore(t *testing.T) {
	s := prepared(t, optionsFor(nil, filmBackends(t)...))
	if answer := ask(t, s, Request{Keywords: "films", Limit: 2}); len(answer.Results) != 2 || !answer.Truncated {
		t.Errorf("two of three films: %+v", answer)
	}
	if answer := ask(t, s, Request{Keywords: "films", Limit: 3}); len(answer.Results) != 3 || answer.Truncated {
		t.Errorf("three of three films: %+v", answer)
	}
	more := ask(t, s, Request{Keywords: "Alien person", More: true})
	if got := brief(more); !strings.HasPrefix(got, "scott alien; weaver alien; ") || more.Results[0].Score <= more.Results[1].Score {
		t.Errorf("got %q", got)
	}
}

func TestDemoSearches(t *testing.T) {
	var backends []backend.Backend
	for _, b := range demo.Backends() {
		backends = append(backends, turtle(t, b.Name, b.Turtle))
	}
	s := catalogued(t, backends...)
	for _, keywords := range demo.Searches() {
		if answer := ask(t, s, Request{Keywords: keywords}); len(answer.Results) == 0 || !answer.Complete {
			t.Errorf("%q: %+v", keywords, answer)
		}
	}
}

func randomGraph(random *rand.Rand) (quads []rdf.Quad, vocabulary []string) {
	pick := func(names ...string) rdf.Term { return rdf.IRI(base + names[random.IntN(len(names))]) }
	things, classes, predicates := strings.Fields("ab cd ef gh ij kl mn op qr st"), strings.Fields("Red Green Blue"), strings.Fields("near owns sees")
	for range 7 {
		quads = append(quads, rdf.Quad{S: pick(things...), P: rdf.IRI(rdf.Type), O: pick(classes...)})
	}
	for range 12 {
		quads = append(quads, rdf.Quad{S: pick(things...), P: pick(predicates...), O: pick(things...)})
	}
	return quads, slices.Concat(things, classes, predicates)
}

// Neither the place of the triples nor the inverted lists may change what is found,
// and each result must be data that its own query finds.
func TestResultsDoNotDependOnLayoutOrK(t *testing.T) {
	random, found := rand.New(rand.NewPCG(7, 1)), 0
	for range 30 {
		quads, vocabulary := randomGraph(random)
		parts := make([][]rdf.Quad, 2)
		for _, q := range quads {
			for range 1 + random.IntN(2) {
				i := random.IntN(2)
				parts[i] = append(parts[i], q)
			}
		}
		whole := memory.FromQuads("all", quads)
		listed, unlisted := optionsFor(nil, whole), optionsFor(nil, memory.FromQuads("a", parts[0]), memory.FromQuads("b", parts[1]))
		listed.Settings.K, unlisted.Settings.K = 0, 100
		fast, slow := prepared(t, listed), prepared(t, unlisted)
		for range 8 {
			request := Request{Keywords: vocabulary[random.IntN(len(vocabulary))] + " " + vocabulary[random.IntN(len(vocabulary))]}
			want, got := ask(t, fast, request), ask(t, slow, request)
			if want.Complete && got.Complete && !slices.Equal(entitySets(want), entitySets(got)) {
				t.Fatalf("%q on %v:\n%s\n%s", request.Keywords, quads, brief(want), brief(got))
			}
			for _, result := range got.Results {
				checkResult(t, whole, quads, result)
				found++
			}
		}
	}
	if found < 200 {
		t.Errorf("only %d results were checked", found)
	}
}

// entitySets ignores which of two equally good readings came first.
func entitySets(answer *Answer) (sets []string) {
	for _, result := range answer.Results {
		sets = append(sets, fmt.Sprint(result.Score, slices.Sorted(slices.Values(result.Entities))))
	}
	slices.Sort(sets)
	return sets
}

func checkResult(t *testing.T, whole backend.Backend, quads []rdf.Quad, result Result) {
	for _, triple := range result.Triples {
		if !slices.ContainsFunc(quads, func(q rdf.Quad) bool { return triple == [3]string{q.S.String(), q.P.String(), q.O.String()} }) {
			t.Fatalf("%v is not in the data", triple)
		}
	}
	query, err := sparql.ParseQuery(result.Query, sparql.ParseOptions{})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := backend.All(t.Context(), whole, query)
	holdsAll := func(row []rdf.Term) bool {
		return !slices.ContainsFunc(result.Entities, func(iri string) bool {
			isConstant := strings.Contains(result.Query, "<"+iri+">")
			return !isConstant && !slices.Contains(row, rdf.IRI(iri))
		})
	}
	if err != nil || !slices.ContainsFunc(rows, holdsAll) {
		t.Fatalf("%s does not find %v: %v", result.Query, result.Entities, err)
	}
}

func FuzzSearch(f *testing.F) {
	s := prepared(f, optionsFor(nil, turtle(f, "all", filmTypes+filmNames+filmLinks)))
	for _, seed := range []string{"film The Who", "releaseYear Amélie", "comedy Ripley's person mentor of", "the of", "\u0301 A"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, keywords string) {
		if _, err := s.Search(t.Context(), Request{Keywords: keywords}); err != nil && !errors.As(err, new(*InputError)) {
			t.Fatal(err)
		}
	})
}

func TestUnknownKeywordsAreCorrectedOrLeftOut(t *testing.T) {
	answer := ask(t, prepared(t, optionsFor(nil, filmBackends(t)...)), Request{Keywords: "film Jeunte zzyzx"})
	if got := fmt.Sprint(brief(answer), answer.Unknown, answer.Notes); got != `amelie jeunet[{zzyzx []}] ["Jeunte" was read as "Jeunet" "zzyzx" is in no name, and was left out "Jeunet" was read as the entity "Jean-Pierre Jeunet"]` {
		t.Errorf("got %s", got)
	}
}

func TestNamedGraphsAreSearched(t *testing.T) {
	checkFilmCases(t, prepared(t, optionsFor(nil, turtle(t, "types", filmTypes), turtle(t, "rest", ":g {"+filmNames+"} :h {"+filmLinks+"}"))))
}

func TestBloomCodesChooseBackends(t *testing.T) {
	x := prepared(t, optionsFor(nil, turtle(t, "films", ":a a :Film; :year 1979 ."), turtle(t, "books", ":b a :Book; :year 1979 ."))).Index()
	var lacking []string
	for i := range x.Patterns {
		lacking = append(lacking, x.KindLabel(x.Patterns[i].Subject)[len(base):]+fmt.Sprint(x.Lacking([]int32{int32(i)}, false)))
	}
	if slices.Sort(lacking); !slices.Equal(lacking, []string{"Book[films]", "Film[books]"}) {
		t.Errorf("got %q", lacking)
	}
}
