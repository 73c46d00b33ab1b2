package e2e

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func testConsoleOnMondial(browser context.Context, t *testing.T) {
	g := startGateway(t, fmt.Sprintf("search.enabled = true\n"+`backend = [{name = "europe", files = [%q]}]`, mondialFile(t, "europe")))
	b := openTab(browser, t, g.url+"/")
	b.visit("explore")
	b.fill("#from", "Berlin")
	b.fill("#to", "Paris")
	b.click("#connect-form button", "Connect")
	b.sees("#choices li", "Berlin City", "Berlin Province")
	b.click("#choices li:has(.chip) a[title*='cities']", "Berlin")
	b.await(`document.querySelector("#choices li:has(a[title*='cities/Paris']) a")?.click() ?? document.querySelector("#connection")`)
	b.sees("#connection h2", "Berlin and Paris")
	b.await(`document.querySelector("#from").value === "Berlin" && document.title.startsWith("Berlin and Paris")`)
	b.sees("th", "Importance")
	b.fill("#to", "capital of Albania")
	b.click("#connect-form button", "Connect")
	b.sees("#connection h2", "Berlin and Tirana")

	b.do(chromedp.EmulateViewport(360, 740))
	b.do(chromedp.Reload())
	b.sees(".zoom", "Fit")
	const scale = `((e) => e.getBoundingClientRect().width / e.getAttribute("width"))(document.querySelector(".drawing"))`
	b.await(`11 * ` + scale + ` >= 8.9 && document.documentElement.scrollWidth <= 360`)
	b.await(`[...document.querySelectorAll('.drawing [font-weight="bold"]')].map((e) => e.getBoundingClientRect()).every((r) => r.left >= 0 && r.right <= 360)`)
	for range 3 {
		b.click(".zoom button", "+")
	}
	b.await(scale + ` > 1.7 && document.querySelector(".frame").scrollLeft > 0`)
	b.click(".zoom button", "Fit")
	b.await(`((e) => e.scrollWidth <= e.clientWidth)(document.querySelector(".frame"))`)

	b.visit("explore?q=population+Bern")
	b.sees(".findings h3", "Bern City", "Bern Province")
}

func testConsoleResources(browser context.Context, t *testing.T) {
	data := `PREFIX : <http://example.org/>
		:book :name "Book" ; :authors (:zoe :amy :max) ; :size 10, 9, 100 ; :review [ :about :amy ; :stars 4 ] .
		:island :name "Atlantis" ; :near :reef . :a :to :b . :b :to :c . :c :to :d . :d :to :e .
		:north :name "Twin" . :south :name "Twin" .`
	for i := range 620 {
		data += fmt.Sprintf(` :item%03d a :Gadget ; :name "Item %[1]d" .`, i)
	}
	for i := range 150 {
		data += fmt.Sprintf(` :shelf :holds :item%03d .`, i)
	}
	other := sparqltest.ServeTriG(t, `<http://example.org/whale> <http://example.org/name> "Moby" ; <http://example.org/near> <http://example.org/island> .`)
	g := startGateway(t, "search.enabled = true\n"+backendTable("sea", other.URL, "retries = 0")+
		fmt.Sprintf("[[backend]]\nname = \"shop\"\nfiles = [%q]", writeFile(t, t.TempDir(), "shop.ttl", data)))
	b := openTab(browser, t, g.url+"/")
	page := func(name string) { b.visit(resourcePage("http://example.org/" + name)) }
	page("book")
	b.await(`document.title.startsWith("Book")`)
	b.await(`[...document.querySelectorAll(".items a")].map((a) => a.title.slice(-3)).join() === "zoe,amy,max"`)
	b.await(`[...document.querySelectorAll("#outgoing dd")].at(-1).textContent.match(/\d+/g).join() === "9,10,100"`)
	page("amy")
	b.sees("#incoming dd", "Book in a list", "stars", "review")
	page("size")
	b.sees("#uses li", "100")

	b.visit("explore?from=Twin&to=Book")
	b.sees("#choices li code", "http://example.org/north", "http://example.org/south")

	page("Gadget")
	b.click("#incoming a", "Show all 620")
	b.counts("#listing li", 100)
	b.click(".paging a", "Next")
	b.sees("#listing li", "Item 100", "Item 199")
	b.visit("explore?q=Gadget")
	b.click(".paging a", "Next")
	b.sees("h2", "Results 51–100")

	page("shelf")
	b.click("#outgoing summary", "110 more")
	b.await(`scrollTo(0, 1500) ?? scrollY === 1500`)
	b.click("#outgoing a", "Item 99")
	b.sees("h2", "Item 99")
	b.act("history", "e.back()")
	b.await(`document.querySelector("#outgoing details[open]") && scrollY === 1500`)

	b.visit("explore?from=Book&to=Atlantis")
	b.sees("#connection", "They are not connected")
	b.await(`!document.body.textContent.includes("Allow more")`)
	b.visit("explore?from=http://example.org/a&to=http://example.org/e&budget=1")
	b.click("#connection a", "Allow more nodes")
	b.counts("#connection .node", 5)

	other.Intercept(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.WriteHeader(http.StatusServiceUnavailable)
		return true
	})
	b.visit("explore?q=Moby+Atlantis")
	b.sees("#view", `backend "sea" failed`, "incomplete")
	b.await(`!document.body.textContent.includes("connect")`)
}
