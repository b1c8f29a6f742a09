"""A Flask app that signs in with Authlib, as Debian ships them."""
import os

from authlib.integrations.flask_client import OAuth
from flask import Flask, jsonify, url_for

app = Flask(__name__)
app.secret_key = os.urandom(32)
portal = OAuth(app).register(
    "portal",
    client_id=os.environ["CLIENT_ID"],
    client_secret=os.environ["CLIENT_SECRET"],
    server_metadata_url=os.environ["ISSUER"] + "/.well-known/openid-configuration",
    client_kwargs={"scope": "openid profile email", "code_challenge_method": "S256"},
)


@app.route("/login")
def login():
    return portal.authorize_redirect(url_for("callback", _external=True))


@app.route("/callback")
def callback():
    token = portal.authorize_access_token()
    return jsonify(id_token=token["userinfo"], userinfo=portal.userinfo(token=token))


app.run(host="127.0.0.1", port=int(os.environ["PORT"]))
