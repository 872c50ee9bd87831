"""Asks for one approval with auth0-python, and uses the tokens."""

import json
import time

from dialogue import auth0_options, hear, say

from auth0.authentication import GetToken, RevokeToken, Users
from auth0.authentication.back_channel_login import BackChannelLogin
from auth0.authentication.exceptions import Auth0Error
from auth0.authentication.token_verifier import AsymmetricSignatureVerifier, TokenVerifier

job = hear()
options = auth0_options(job)
issuer = f"https://{job['domain']}/"
token_endpoint = GetToken(**options)


def ask():
    return BackChannelLogin(**options).back_channel_login(
        binding_message=job["message"],
        login_hint=json.dumps({"format": "iss_sub", "iss": issuer, "sub": job["user"]}),
        scope=job["scope"],
        authorization_details=job.get("details"),
        requested_expiry=job.get("expiry"),
        # Where this is unset, it goes out as the word "None".
        audience=job.get("audience"),
    )


def poll(asked):
    while True:
        try:
            return token_endpoint.backchannel_login(asked["auth_req_id"])
        except Auth0Error as refusal:
            if refusal.error_code not in ("authorization_pending", "slow_down"):
                raise
            say(waiting=refusal.error_code)
            time.sleep(asked["interval"])


def refresh_after_revoking(refresh_token):
    RevokeToken(**options).revoke_refresh_token(refresh_token)
    try:
        return token_endpoint.refresh_token(refresh_token)
    except Auth0Error as refusal:
        return refusal.error_code


def run():
    tokens = poll(ask())
    # It fails on any key that is not RSA, so it cannot be given jwks.json.
    keys = AsymmetricSignatureVerifier(f"{issuer}.well-known/jwks-rsa.json")
    TokenVerifier(keys, issuer, job["client_id"]).verify(tokens["id_token"])

    result = {"tokens": tokens}
    if job.get("userinfo"):
        result["userinfo"] = Users(job["domain"], telemetry=False, timeout=60).userinfo(tokens["access_token"])
    if "refresh_token" in tokens:
        result["refreshed"] = token_endpoint.refresh_token(tokens["refresh_token"])
        result["after_revoking"] = refresh_after_revoking(tokens["refresh_token"])
    return result


try:
    say(**run())
except Auth0Error as refusal:
    say(error=refusal.error_code, status=refusal.status_code)
