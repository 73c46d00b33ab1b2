package console

import (
	"maps"
	"net/url"
	"strconv"
)

// paging is a place in a long list.
type paging struct {
	// First and Last count from 1. Earlier and Later are links, or empty.
	First, Last    int64
	Earlier, Later string
}

// pageIn returns the number in the parameter "page", from 1 to most. Anything else means the first.
func pageIn(params url.Values, most int) int {
	number, _ := strconv.Atoi(params.Get("page"))
	return min(max(number, 1), most)
}

func pagingOf(params url.Values, page, perPage, shown int, more bool) paging {
	p := paging{First: int64((page-1)*perPage + 1), Last: int64((page-1)*perPage + shown)}
	if page > 1 {
		p.Earlier = exploreLink(params, "page", strconv.Itoa(page-1))
	}
	if more {
		p.Later = exploreLink(params, "page", strconv.Itoa(page+1))
	}
	return p
}

// exploreLink leads to the same page with one parameter changed.
func exploreLink(params url.Values, name, value string) string {
	other := maps.Clone(params)
	other.Del("narrow")
	other.Set(name, value)
	return "explore?" + other.Encode()
}
