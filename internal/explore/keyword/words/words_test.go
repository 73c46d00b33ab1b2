package words

import (
	"strings"
	"testing"
)

func TestSplit(t *testing.T) {
	for text, want := range map[string]string{
		"infantMortality": "infant mortality", "XMLParser": "xml parser", "NGOs": "ngos", "Apollo11": "apollo 11",
		"Île-de-France": "ile de france", "Zu\u0308rich": "zurich", "Łódź Tromsø Straße": "lodz tromso strasse",
		"İzmir Dağı": "izmir dagi", "ΑΘΉΝΑΣ Αθήνας": "αθηνασ αθηνασ", "ＮＡＳＡ": "nasa", "ガス 東京": "カ\u3099ス 東京", " \xff-": "",
	} {
		var got []string
		for _, word := range Split(text) {
			got = append(got, word.Folded)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestStemJoinsPlurals(t *testing.T) {
	for one, many := range map[string]string{
		"city": "cities", "movie": "movies", "class": "classes", "volcano": "volcanoes", "lake": "lakes",
		"church": "churches", "box": "boxes", "sea": "seas", "shoe": "shoes", "cache": "caches",
	} {
		if Stem(one) != Stem(many) {
			t.Errorf("%s gives %s, and %s gives %s", one, Stem(one), many, Stem(many))
		}
	}
}

func TestLocalName(t *testing.T) {
	for iri, want := range map[string]string{
		"http://e/a#hasPart": "hasPart", "http://e/Ottoman+Empire/": "Ottoman Empire", "http://e/S%C3%A3o_Paulo": "São Paulo", "urn:x:y": "y", "http://e/100%": "100%",
	} {
		if got := LocalName(iri); got != want {
			t.Errorf("%s: got %q", iri, got)
		}
	}
}

func TestDistance(t *testing.T) {
	for pair, want := range map[[2]string]int{{"", "ab"}: 2, {"tirana", "tirnaa"}: 1, {"kitten", "sitting"}: 3, {"é", "e"}: 1} {
		if got := Distance(pair[0], pair[1]); got != want {
			t.Errorf("%q: got %d", pair, got)
		}
	}
}

func FuzzSplit(f *testing.F) {
	f.Add("XMLParser2 Île\u0301")
	f.Fuzz(func(t *testing.T, text string) {
		for _, word := range Split(text) {
			if word.Text == "" || Stem(word.Folded) == "" {
				t.Fatalf("an empty word in %q", text)
			}
		}
	})
}
