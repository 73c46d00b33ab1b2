package words

import (
	"strings"
	"sync"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/english"
)

// Singular returns that of an irregular English plural, or else the word itself.
func Singular(folded string) string {
	const pairs = " people:person men:man women:woman children:child mice:mouse geese:goose feet:foot teeth:tooth wives:wife lives:life " +
		"leaves:leaf wolves:wolf knives:knife shelves:shelf halves:half theses:thesis analyses:analysis hypotheses:hypothesis diagnoses:diagnosis crises:crisis " +
		"indices:index matrices:matrix criteria:criterion phenomena:phenomenon bacteria:bacterium genera:genus taxa:taxon fungi:fungus alumni:alumnus corpora:corpus "
	if _, rest, found := strings.Cut(pairs, " "+folded+":"); found {
		return rest[:strings.IndexByte(rest, ' ')]
	}
	return folded
}

// Root maps the words of one English family, such as "directed" and "directing", to one key.
func Root(folded string) string {
	env := snowballstem.NewEnv(folded)
	english.Stem(env)
	return env.Current()
}

// everyday has on each line the words that people type, and after the colon what FOAF,
// Dublin Core, schema.org, SKOS, BIBO and their like call the same class or predicate.
const everyday = `
person human someone somebody individual: person, human, agent
paper article publication: article, in proceedings, publication, academic article, scholarly article, paper, document, creative work
book: book, publication
author writer wrote written write creator maker created made: author, creator, maker, writer, made
organization organisation company firm institution business: organization, organisation, company, corporation, institution
group team band: group, team, band, music group
movie film: film, movie
song track: song, track, music recording
record album: album, music album, record
actor actress played play plays starring starred star cast: actor, actress, cast, cast member, starring, performer, role
singer musician artist performer sang: artist, by artist, performer, musician
place location located: place, location, based near, spatial
town city: city, town, settlement, locality
nation country: country, nation
born birthday: birth date, birth place, birthday, birth year, date of birth, place of birth
birthplace hometown: birth place, place of birth
died dead: death date, death place, date of death, place of death
nationality citizenship: nationality, citizen of, citizenship
wife husband married spouse: spouse, married to
kid child son daughter: child, children
mother father parent: parent, parents
friend acquaintance: knows, friend
job occupation profession: occupation, job title, profession
employer employee work works worked: works for, employer, employee, affiliation, workplace homepage
member belong belongs: member, member of
email mail: mbox, email
phone telephone: phone, telephone
website site homepage url: homepage, url, page, website
photo picture image portrait: image, depiction, img, photo, thumbnail
name title called: name, title, label, pref label
surname: family name, last name, surname
nickname alias synonym: nick, alt label, alternate name
summary abstract description definition: abstract, description, definition, comment
topic subject theme tag keyword category about: subject, topic, primary topic, about, keywords, theme, category, interest
concept term: concept
subtopic subcategory: narrower
year date published released: issued, date, date published, year, release date, created
prize award: award, prize
price cost: price, cost
tall: height
heavy weight: weight, mass
long duration: length, duration
inhabitant: population
`

var formal = sync.OnceValue(func() map[string][][]Word {
	names := map[string][][]Word{}
	for line := range strings.Lines(strings.TrimSpace(everyday)) {
		typed, meant, _ := strings.Cut(line, ":")
		for word := range strings.FieldsSeq(typed) {
			for name := range strings.SplitSeq(meant, ",") {
				names[Stem(word)] = append(names[Stem(word)], Split(name))
			}
		}
	}
	return names
})

// Formal returns the names that common vocabularies have for an everyday word. The caller must not change them.
func Formal(folded string) [][]Word { return formal()[Stem(Singular(folded))] }
