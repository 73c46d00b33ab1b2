package protocol

import "slices"

// Prefer returns the index of the media type that an Accept header rates best, or -1 if it takes none.
func Prefer(accept []byte, mediaTypes []string) int {
	var menu Menu
	for _, mediaType := range mediaTypes {
		menu.offers = append(menu.offers, Offer{MediaType: mediaType})
	}
	if best := menu.best(accept); best != nil {
		return slices.Index(mediaTypes, best.MediaType)
	}
	return -1
}
