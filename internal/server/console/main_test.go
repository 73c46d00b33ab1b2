package console_test

import (
	"log/slog"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/server/console"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
)

func TestMain(m *testing.M) {
	console.Start = func(t *testing.T, c *config.Config) *console.Console {
		state, err := app.NewState(c, nil, slog.New(slog.DiscardHandler), metrics.New())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(state.Close)
		state.Start()
		return state.Console
	}
	m.Run()
}
