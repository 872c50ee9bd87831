"""What the two auth0-ai programs share."""

from auth0 import Auth0Error
from auth0_ai.interrupts.auth0_interrupt import Auth0Interrupt
from auth0_ai.stores import InMemoryStore

REFUSALS = (Auth0Error, Auth0Interrupt)


class KeepingStore(InMemoryStore):
    """The SDK's own stores drop a request as it expires, and the SDK then asks the person again."""

    async def put(self, namespace, key, value, options=None):
        await super().put(namespace, key, value)


def terms_of(job):
    return {
        "user_id": job["user"],
        "binding_message": job["message"],
        "scopes": job["scope"].split(),
        "audience": job.get("audience"),
        "authorization_details": job.get("details"),
        "requested_expiry": job.get("expiry"),
    }


def code_of(refusal):
    return refusal.error_code if isinstance(refusal, Auth0Error) else refusal.code
