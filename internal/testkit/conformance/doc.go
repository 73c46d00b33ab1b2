// Package conformance has only tests. They run the W3C query evaluation, result
// format and SERVICE suites through the gateway, over HTTP.
package conformance
