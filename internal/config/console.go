package config

import "strings"

// Console configures the web console.
type Console struct {
	Enabled  bool      `toml:"enabled"`
	Examples []Example `toml:"examples"`
	Searches []string  `toml:"searches"`
	// Related is empty, or two IRIs to offer the connection of.
	Related []string `toml:"related"`
}

// Example is a query that the console offers.
type Example struct {
	Title string `toml:"title"`
	Query string `toml:"query"`
}

func checkConsole(c *Config, r *report) {
	for i, example := range c.Console.Examples {
		if strings.TrimSpace(example.Title) == "" || strings.TrimSpace(example.Query) == "" {
			r.add(item("console.examples", i), "needs a title and a query")
		}
	}
	if n := len(c.Console.Related); n != 0 && n != 2 {
		r.add("console.related", "expected two IRIs, found %d", n)
	}
}
