// Asks for one approval with go-auth0. ../program.js says how the test talks to it.
package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"log"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/auth0/go-auth0/authentication"
	"github.com/auth0/go-auth0/authentication/ciba"
	"github.com/auth0/go-auth0/authentication/oauth"
)

type job struct {
	Domain       string `json:"domain"`
	Certificate  string `json:"certificate"`
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
	User         string `json:"user"`
	Scope        string `json:"scope"`
	Message      string `json:"message"`
	Audience     string `json:"audience"`
	Userinfo     bool   `json:"userinfo"`
	// Leaves the credentials of a poll to the SDK, which adds none.
	BarePolls bool `json:"bare_polls"`
}

type line map[string]any

func say(fields line) {
	if err := json.NewEncoder(os.Stdout).Encode(fields); err != nil {
		log.Fatal(err)
	}
}

// A client that trusts only the test's certificate, and uses no proxy.
func clientTrusting(certificate string) *http.Client {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(certificate))
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
}

func poll(ctx context.Context, api *authentication.Authentication, given job, asked *ciba.Response) (*oauth.TokenSet, error) {
	for {
		form := url.Values{}
		form.Set("auth_req_id", asked.AuthReqID)
		if !given.BarePolls {
			form.Set("client_id", given.ClientID)
			form.Set("client_secret", given.ClientSecret)
		}
		// This also verifies the ID token.
		tokens, err := api.OAuth.LoginWithGrant(ctx, "urn:openid:params:grant-type:ciba", form, oauth.IDTokenValidationOptions{})
		var refusal *authentication.Error
		if !errors.As(err, &refusal) || (refusal.Err != "authorization_pending" && refusal.Err != "slow_down") {
			return tokens, err
		}
		say(line{"waiting": refusal.Err})
		time.Sleep(time.Duration(asked.Interval) * time.Second)
	}
}

func run(ctx context.Context, given job) (line, error) {
	api, err := authentication.New(ctx, given.Domain,
		authentication.WithClientID(given.ClientID),
		authentication.WithClientSecret(given.ClientSecret),
		authentication.WithClient(clientTrusting(given.Certificate)),
		authentication.WithNoAuth0ClientInfo(),
	)
	if err != nil {
		return nil, err
	}
	asked, err := api.CIBA.Initiate(ctx, ciba.Request{
		LoginHint:      map[string]string{"format": "iss_sub", "iss": "https://" + given.Domain + "/", "sub": given.User},
		Scope:          given.Scope,
		Audience:       given.Audience,
		BindingMessage: given.Message,
	})
	if err != nil {
		return nil, err
	}
	tokens, err := poll(ctx, api, given, asked)
	if err != nil {
		return nil, err
	}

	result := line{"tokens": tokens}
	if given.Userinfo {
		if result["userinfo"], err = api.UserInfo(ctx, tokens.AccessToken); err != nil {
			return nil, err
		}
	}
	if tokens.RefreshToken != "" {
		refresh := oauth.RefreshTokenRequest{RefreshToken: tokens.RefreshToken}
		if result["refreshed"], err = api.OAuth.RefreshToken(ctx, refresh, oauth.IDTokenValidationOptions{}); err != nil {
			return nil, err
		}
	}
	return result, nil
}

func main() {
	var given job
	if err := json.NewDecoder(os.Stdin).Decode(&given); err != nil {
		log.Fatal(err)
	}
	result, err := run(context.Background(), given)
	var refusal *authentication.Error
	switch {
	case errors.As(err, &refusal):
		say(line{"error": refusal.Err, "status": refusal.StatusCode})
	case err != nil:
		log.Fatal(err)
	default:
		say(result)
	}
}
