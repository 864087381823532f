// Package e2e tests the built program as its users run it: through the real
// pcscd, with third-party clients, in a browser, and while it is being killed.
package e2e
