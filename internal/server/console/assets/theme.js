// This is no module, so that it runs before the page is first painted.
try {
  document.documentElement.dataset.theme = localStorage.getItem("sieve.theme") ?? "";
} catch {
  // Without storage, the system's setting decides.
}
