package keyword

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
)

func liveBackend(t *testing.T, name, text string) (*sparqltest.Server, backend.Backend) {
	server := sparqltest.Serve(t, turtle(t, name, text))
	client, err := remote.New(remote.Options{Name: name, URLs: []string{server.URL}, Retries: remote.NoRetries, BreakerPause: time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return server, client
}

func down(w http.ResponseWriter, _ *http.Request, _ string) bool {
	w.WriteHeader(http.StatusServiceUnavailable)
	return true
}

// running starts a service, and waits until it is ready.
func running(t *testing.T, options Options) *Service {
	s := New(options)
	ctx, cancel := context.WithCancel(t.Context())
	var group sync.WaitGroup
	group.Go(func() { s.Run(ctx) })
	t.Cleanup(func() { cancel(); group.Wait() })
	eventually(t, "ready", s.Ready)
	return s
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never %s", what)
		}
	}
}

func notes(answer *Answer) string { return strings.Join(answer.Notes, "\n") }

func TestBeforeTheFirstIndex(t *testing.T) {
	s := New(optionsFor(nil, filmBackends(t)...))
	_, searchErr := s.Search(t.Context(), Request{Keywords: "film"})
	_, lookupErr := s.Lookup("Alien", 1)
	if !errors.Is(searchErr, ErrNotReady) || !errors.Is(lookupErr, ErrNotReady) || s.Ready() {
		t.Errorf("got %v and %v", searchErr, lookupErr)
	}
	if got := (*Service)(nil).Label(base + "New_York"); got != "New York" {
		t.Errorf("got %q", got)
	}
}

func TestAnswersAreCurrentAndNamesFollowTheCatalogs(t *testing.T) {
	server, links := liveBackend(t, "links", filmLinks)
	options := optionsFor(nil, turtle(t, "rest", filmTypes+filmNames), links)
	s := running(t, options)
	server.SetData(turtle(t, "links", `:alien :directedBy :weaver . :ozu :called "Yasujirō Ozu"; :mentorOf :scott .`))
	if got := brief(ask(t, s, Request{Keywords: "Alien directed by"})); got != "weaver alien" {
		t.Errorf("before the refresh: %q", got)
	}
	options.Catalogs.(*fakeCatalogs).generation.Add(1)
	eventually(t, "refreshed", func() bool { return brief(ask(t, s, Request{Keywords: "yasujiro person"})) == "scott ozu" })
}

func TestBackendDownAtTheStart(t *testing.T) {
	server, extra := liveBackend(t, "extra", `:ozu :called "Ozu"; :mentorOf :scott .`)
	server.Intercept(down)
	s := running(t, optionsFor(nil, append(filmBackends(t), extra)...))
	answer := ask(t, s, Request{Keywords: "films Jeunet"})
	if brief(answer) != "amelie jeunet" || answer.Complete || !strings.Contains(notes(answer), `"extra" could not be read`) || !strings.Contains(notes(answer), `"extra" failed`) {
		t.Errorf("got %+v", answer)
	}
	server.Intercept(nil)
	eventually(t, "recovered", func() bool {
		answer := ask(t, s, Request{Keywords: "Ozu person"})
		return brief(answer) == "scott ozu" && answer.Complete
	})
}

func TestIndexIsKeptWhileABackendIsDown(t *testing.T) {
	server, names := liveBackend(t, "names", filmNames)
	options := optionsFor(nil, turtle(t, "rest", filmTypes+filmLinks), names)
	s := running(t, options)
	server.Intercept(down)
	options.Catalogs.(*fakeCatalogs).generation.Add(1)
	eventually(t, "noted", func() bool {
		answer := ask(t, s, Request{Keywords: "Ridley film"})
		return brief(answer) == "alien scott" && strings.Contains(notes(answer), `"names" could not be read again`)
	})
	server.Intercept(nil)
	eventually(t, "recovered", func() bool { return ask(t, s, Request{Keywords: "Ridley film"}).Complete })
}

func TestTheOnlyBackendDownIsAnError(t *testing.T) {
	server, only := liveBackend(t, "only", filmTypes+filmNames+filmLinks)
	s := prepared(t, optionsFor(nil, only))
	server.Intercept(down)
	if _, err := s.Search(t.Context(), Request{Keywords: "films Jeunet"}); !errors.As(err, new(*backend.Error)) {
		t.Errorf("got %v", err)
	}
}

func TestSearchTimeoutIsSaid(t *testing.T) {
	server, only := liveBackend(t, "only", filmTypes+filmNames+filmLinks)
	options := optionsFor(nil, only)
	options.Timeout = 20 * time.Millisecond
	s := prepared(t, options)
	server.Intercept(func(_ http.ResponseWriter, r *http.Request, _ string) bool {
		<-r.Context().Done()
		return true
	})
	if answer := ask(t, s, Request{Keywords: "films Jeunet"}); answer.Complete || !strings.Contains(notes(answer), "search.timeout") {
		t.Errorf("got %+v", answer)
	}
}

func TestStoredIndex(t *testing.T) {
	server, only := liveBackend(t, "only", filmTypes+filmNames+filmLinks)
	store := manager.Dir(t.TempDir())
	changes := map[string]func(*Options){
		"nothing":  func(*Options) {},
		"identity": func(o *Options) { o.Identity = "other" },
		"settings": func(o *Options) { o.Settings.K = 2 },
		"catalogs": func(o *Options) { o.Catalogs.(*fakeCatalogs).generation.Add(1) },
		"age":      func(o *Options) { o.MaxAge = time.Nanosecond },
		"file":     func(*Options) { _ = store.Save(t.Context(), storeKey, []byte("damaged")) },
	}
	for changed, change := range changes {
		options := optionsFor(nil, only)
		options.Store, options.Poll = store, time.Hour
		prepared(t, options)
		change(&options)
		server.Reset()
		s := running(t, options)
		if rebuilt := len(server.Queries()) > 0; rebuilt != (changed != "nothing") {
			t.Errorf("%s changed: rebuilt is %v", changed, rebuilt)
		}
		if got := brief(ask(t, s, Request{Keywords: "Ripley actor"})); got != "weaver Ellen Ripley" {
			t.Errorf("%s changed: got %q", changed, got)
		}
	}
}

func TestPrivateBackendIsNeverAsked(t *testing.T) {
	server, private := liveBackend(t, "private", `:alien :directedBy :secret .`)
	options := optionsFor(nil, append(filmBackends(t), private)...)
	options.Backends, options.Private = options.Backends[:3], []string{"private"}
	if got := brief(ask(t, prepared(t, options), Request{Keywords: "Alien directed by"})); got != "scott alien" || len(server.Queries()) > 0 {
		t.Errorf("got %q after %q", got, server.Queries())
	}
}

func TestVirtuoso(t *testing.T) {
	server := virtuosotest.Start(t, 1000)
	server.LoadText(t, virtuosotest.Graph, prefixes+filmNames+"\n"+filmLinks)
	client, err := remote.New(remote.Options{Name: "virtuoso", URLs: []string{server.URL}, DefaultGraphs: []string{virtuosotest.Graph}})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	checkFilmCases(t, prepared(t, optionsFor(nil, client, turtle(t, "types", filmTypes))))
}

func TestRowCapLosesNoNames(t *testing.T) {
	server, only := liveBackend(t, "only", filmTypes+filmNames)
	server.SetRowCap(3)
	s := prepared(t, optionsFor(nil, only, turtle(t, "links", filmLinks)))
	if answer := ask(t, s, Request{Keywords: "film The Who"}); brief(answer) != "tommy who" || !answer.Complete {
		t.Errorf("got %+v", answer)
	}
}
