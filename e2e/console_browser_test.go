package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

// startChromium returns the context of a browser that can reach nothing but 127.0.0.1.
func startChromium(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.DisableGPU, chromedp.WindowSize(1360, 900), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	browser, closeBrowser := chromedp.NewContext(allocator)
	t.Cleanup(closeBrowser)
	if err := chromedp.Do(browser); err != nil {
		t.Fatal(err)
	}
	return browser
}

// tab fails its test for any error in the browser's console, and any request outside its base.
type tab struct {
	t    *testing.T
	ctx  context.Context
	base string

	mu                   sync.Mutex
	complaints, requests []string
}

// openTab takes a base that ends in a slash, and any other URLs that the pages may ask below.
func openTab(browser context.Context, t *testing.T, base string, others ...string) *tab {
	ctx, closeTab := chromedp.NewContext(browser)
	b := &tab{t: t, ctx: ctx, base: base}
	if err := chromedp.Listen(ctx, b.observe); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		closeTab()
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, complaint := range b.complaints {
			t.Errorf("in the browser's console: %s", complaint)
		}
		for _, request := range b.requests {
			if !slices.ContainsFunc(append(others, base, "blob:", "data:"), func(allowed string) bool { return strings.HasPrefix(request, allowed) }) {
				t.Errorf("a request for %s", request)
			}
		}
	})
	return b
}

func (b *tab) observe(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		b.requests = append(b.requests, e.Request.URL)
	case *runtime.EventExceptionThrown:
		b.complaints = append(b.complaints, e.ExceptionDetails.Text+" "+e.ExceptionDetails.Exception.Description)
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" {
			b.complaints = append(b.complaints, fmt.Sprintf("%s%s", e.Args[0].Value, e.Args[0].Description))
		}
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" {
			b.complaints = append(b.complaints, e.Entry.Text+" "+e.Entry.URL)
		}
	}
}

// excuse waits for the browser to log an error that the test has caused.
func (b *tab) excuse(text string) {
	b.t.Helper()
	b.until("an error with "+text, func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		before := len(b.complaints)
		b.complaints = slices.DeleteFunc(b.complaints, func(c string) bool { return strings.Contains(c, text) })
		return len(b.complaints) < before
	})
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func evaluate[T any](b *tab, script string) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

func (b *tab) until(what string, holds func() bool) {
	b.t.Helper()
	for began := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > patience/2 {
			text, _ := evaluate[string](b, `location.href + "\n" + document.body.innerText.slice(0, 3000)`)
			b.t.Fatalf("gave up waiting for %s at %s", what, text)
		}
	}
}

// holds takes an exception for "not yet", since the page may be loading. Any other error means that the reply was lost.
func (b *tab) holds(script string) (bool, error) {
	holds, err := evaluate[bool](b, "Boolean("+script+")")
	if exception := new(chromedp.ExceptionError); errors.As(err, &exception) {
		return false, nil
	}
	return holds, err
}

// await may run its script any number of times, also on the next page. What must happen once goes through act.
func (b *tab) await(format string, args ...any) {
	b.t.Helper()
	script := fmt.Sprintf(format, args...)
	b.until(script, func() bool {
		holds, _ := b.holds(script)
		return holds
	})
}

// act runs statements once on the value e of target, when it has one. It looks again as it acts, because a page may
// refresh its parts at any time. An action that leaves the page can take the reply with it, and so is not repeated.
func (b *tab) act(target, statements string) {
	b.t.Helper()
	b.until(target, func() bool {
		if found, _ := b.holds(target); !found {
			return false
		}
		done, lost := b.holds("((e) => { if (!e) return false; " + statements + "; return true; })(" + target + ")")
		return done || lost != nil
	})
}

// visit loads a page, and waits until its script has shown something.
func (b *tab) visit(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.base + path))
	b.await(`document.querySelector("#gate:not([hidden]), #view > *, #examples option + option") && !document.querySelector(".spinner")`)
}

const visibleWith = `[...document.querySelectorAll(%q)].find((e) => e.checkVisibility() && e.textContent.includes(%q))`

// sees waits for visible elements that hold the texts.
func (b *tab) sees(selector string, texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.await(visibleWith, selector, text)
	}
}

func (b *tab) counts(selector string, want int) {
	b.t.Helper()
	b.await(`[...document.querySelectorAll(%q)].filter((e) => e.checkVisibility()).length === %d`, selector, want)
}

func (b *tab) click(selector, text string) {
	b.t.Helper()
	b.act(fmt.Sprintf(visibleWith, selector, text), `e.dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true}))`)
}

// fill sets a field as pasting or choosing would, and leaves the focus there.
func (b *tab) fill(selector, value string) {
	b.t.Helper()
	b.act(fmt.Sprintf("document.querySelector(%q)", selector),
		fmt.Sprintf(`e.focus(); e.value = %q; for (const type of ["input", "change"]) e.dispatchEvent(new Event(type, {bubbles: true}))`, value))
}

func (b *tab) press(keys string, modifiers ...chromedp.Modifier) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys, chromedp.KeyModifiers(modifiers...)))
}

func resourcePage(iri string) string { return "explore?iri=" + url.QueryEscape(iri) }

// leave keeps a page from asking a restarted gateway, which is stopped before the tab is closed.
func (b *tab) leave() { b.do(chromedp.Navigate("data:,")) }
