package provider

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

const (
	defaultTimeout = 10 * time.Second
	maxAnswerBytes = 1 << 20
)

// newHTTPClient follows no redirect, since that would carry the client's secret
// or a token to an address that nobody configured.
func newHTTPClient(o Options) *http.Client {
	return &http.Client{
		Timeout:       cmp.Or(o.Timeout, defaultTimeout),
		Transport:     cappedTransport{o.Transport},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// A cappedTransport limits the size of answers, which go-oidc doesn't.
type cappedTransport struct{ next http.RoundTripper }

func (t cappedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	next := t.next
	if next == nil {
		next = http.DefaultTransport
	}
	answer, err := next.RoundTrip(r)
	if err == nil {
		answer.Body = http.MaxBytesReader(nil, answer.Body, maxAnswerBytes)
	}
	return answer, err
}

// A statusError is an answer other than 200.
type statusError int

func (e statusError) Error() string { return fmt.Sprintf("status %d", int(e)) }

// get sends the access token if there is one.
func get(ctx context.Context, client *http.Client, address, accessToken string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	if accessToken != "" {
		request.Header.Set("Authorization", "Bearer "+accessToken)
	}
	answer, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer answer.Body.Close()
	if answer.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %w", address, statusError(answer.StatusCode))
	}
	return io.ReadAll(answer.Body)
}

func getJSON[T any](ctx context.Context, client *http.Client, address, accessToken string) (result T, err error) {
	body, err := get(ctx, client, address, accessToken)
	if err != nil {
		return result, err
	}
	if err := json.Unmarshal(body, &result); err != nil {
		return result, fmt.Errorf("%s: %w", address, err)
	}
	return result, nil
}

// checkAddress refuses what is not an https URL, or if allowed an http URL on loopback.
func checkAddress(address string, allowLoopback bool) error {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.User != nil {
		return errors.New("must be an address such as https://id.example.com")
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	loopback := ip.IsLoopback() || u.Hostname() == "localhost"
	if u.Scheme != "https" && (u.Scheme != "http" || !loopback || !allowLoopback) {
		return errors.New("must use https; plain http is only for a provider on loopback")
	}
	return nil
}
