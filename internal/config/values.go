package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

// Size is a number of bytes, written as an integer or as "64MiB".
type Size int64

// The binary units of Size.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
)

var errSize = errors.New(`expected a size such as "64MiB" or a number of bytes`)

func parseSize(text string) (Size, error) {
	number := strings.TrimRight(text, "KMGTIBkmgtib ")
	unit := map[string]Size{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"kib": KiB, "mib": MiB, "gib": GiB, "tib": 1024 * GiB,
	}[strings.ToLower(strings.TrimSpace(text[len(number):]))]
	count, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if bytes := count * float64(unit); err == nil && unit != 0 && bytes >= 0 && bytes < math.MaxInt64 {
		return Size(bytes), nil
	}
	return 0, errSize
}

// String returns the size as a configuration file would spell it.
func (s Size) String() string {
	for _, unit := range []struct {
		size Size
		name string
	}{{GiB, "GiB"}, {MiB, "MiB"}, {KiB, "KiB"}} {
		if s > 0 && s%unit.size == 0 {
			return fmt.Sprintf("%d%s", int64(s/unit.size), unit.name)
		}
	}
	return fmt.Sprintf("%dB", int64(s))
}

var errDuration = errors.New(`expected a duration such as "30s", "5m", "12h" or "7d"`)

func parseDuration(text string) (time.Duration, error) {
	text = strings.ReplaceAll(text, " ", "")
	scale := time.Duration(1)
	if days, ok := strings.CutSuffix(text, "d"); ok {
		text, scale = days+"h", 24
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration < 0 || duration > math.MaxInt64/scale {
		return 0, errDuration
	}
	return duration * scale, nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		address = address.Unmap()
		return netip.PrefixFrom(address, address.BitLen()), nil
	}
	network, err := netip.ParsePrefix(text)
	if err != nil {
		return network, errors.New(`expected an address or a network such as "10.0.0.0/8"`)
	}
	return network.Masked(), nil
}

// Path is a file or folder. Loading makes it absolute, relative to the configuration file.
type Path string

// Secret is a credential, written as a string, as { env = "NAME" } or as
// { file = "path" }. Printing or marshalling it does not show it.
type Secret string

const redacted = "[secret]"

func (Secret) String() string { return redacted }

// GoString hides the secret from the %#v verb.
func (Secret) GoString() string { return redacted }

// MarshalText hides the secret from encoders and loggers.
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }
