"""Runs one function under auth0-ai's protection, which blocks until the person has decided."""

import asyncio

from dialogue import auth0_options, hear, say

from ai_terms import REFUSALS, code_of, terms_of
from auth0_ai.authorizers.async_authorization.async_authorizer_base import (
    AsyncAuthorizerBase,
    get_async_authorization_credentials,
)

job = hear()
authorizer = AsyncAuthorizerBase({**terms_of(job), "on_authorization_request": "block"}, auth0_options(job))
context = {"thread_id": "thread", "tool_call_id": "call", "tool_name": "buy"}
protected = authorizer.protect(lambda: context, get_async_authorization_credentials)

try:
    say(tokens=asyncio.run(protected()))
except REFUSALS as refusal:
    say(error=code_of(refusal))
