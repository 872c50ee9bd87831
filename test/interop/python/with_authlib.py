"""A Flask app that signs people in with Authlib. It is told only the issuer and its credentials."""

import secrets

from dialogue import hear, say

from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask, redirect, render_template_string, url_for
from werkzeug.serving import make_server

PAGE = """<!doctype html><title>Shop</title>
{% for name, value in facts.items() %}<p>{{ name }}: {{ value }}</p>{% endfor %}
{% for page in ["userinfo", "refresh", "logout"] %}<a href="{{ url_for(page) }}">{{ page }}</a> {% endfor %}"""

app = Flask(__name__)
app.secret_key = secrets.token_bytes()
server = make_server("127.0.0.1", 0, app, threaded=True)
# The test registers the client with this address.
say(url=f"http://127.0.0.1:{server.port}")

job = hear()
# Authlib sends PKCE only when it is told to, which a client without a secret has to do.
pkce = {} if "client_secret" in job else {"code_challenge_method": "S256"}
provider = OAuth(app).register(
    "countersign",
    server_metadata_url=f"{job['issuer']}/.well-known/openid-configuration",
    client_id=job["client_id"],
    client_secret=job.get("client_secret"),
    client_kwargs={"scope": "openid profile email offline_access", **pkce},
)
# The app serves one person, for one test.
tokens = {}


def show(**facts):
    return render_template_string(PAGE, facts=facts)


def show_person(source, claims):
    return show(**{source: f"{claims.get('name')} <{claims.get('email')}>"})


@app.get("/")
def home():
    if not tokens:
        return provider.authorize_redirect(url_for("callback", _external=True))
    return show_person("ID token", tokens["userinfo"])


@app.get("/callback")
def callback():
    tokens.update(provider.authorize_access_token())
    return redirect(url_for("home"))


@app.get("/userinfo")
def userinfo():
    return show_person("Userinfo", provider.userinfo(token=tokens))


@app.get("/refresh")
def refresh():
    fresh = provider.fetch_access_token(grant_type="refresh_token", refresh_token=tokens["refresh_token"])
    changed = [name for name in ("access_token", "refresh_token") if fresh[name] != tokens[name]]
    tokens.update(fresh)
    return show(Renewed=" and ".join(changed))


@app.get("/logout")
def logout():
    id_token = tokens["id_token"]
    tokens.clear()
    return provider.logout_redirect(url_for("signed_out", _external=True), id_token)


@app.get("/signed-out")
def signed_out():
    provider.validate_logout_response()
    return show(State="signed out")


@app.errorhandler(OAuthError)
def refused(refusal):
    return show(Error=refusal.error, Description=refusal.description), 403


@app.errorhandler(500)
def failed(fault):
    return show(Failure=type(fault.original_exception).__name__), 500


server.serve_forever()
